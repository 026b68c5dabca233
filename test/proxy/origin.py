"""A catalog on Python's standard library. Under /books it names trackers; under /notes it knows nothing of them."""
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

texts = {}
released = threading.Event()


class Catalog(BaseHTTPRequestHandler):
    def answer(self, body, headers=()):
        self.send_response(200)
        for name, value in headers:
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body.encode())

    def do_GET(self):
        kind, _, number = self.path[1:].partition("/")
        if kind == "slow":
            print("holding", flush=True)
            released.wait(60)
        elif kind == "release":
            released.set()
        tags = [("Cache-Control", "max-age=600"), ("KeyTracker-Tags", f"Book({number})"), ("KeyTracker-Tags", "Shop")]
        self.answer(texts.get(self.path, "old"), tags if kind == "books" else [])

    def do_POST(self):
        change = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        texts[f"/{change['kind']}/{change['id']}"] = change["text"]
        self.answer("done", [("KeyTracker-Invalidate", f"Book({change['id']})")] if change["kind"] == "books" else [])

    def log_message(self, *_):
        pass


server = ThreadingHTTPServer(("127.0.0.1", 0), Catalog)
print(server.server_port, flush=True)
server.serve_forever()
