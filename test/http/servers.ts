import { once } from 'node:events';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterEach } from '@jest/globals';
import type { KeyTracker } from 'keytracker';
import { type ExposeOptions, trackRequests } from 'keytracker/http';

export const HEADER = 'keytracker-trackers';

const servers: http.Server[] = [];

afterEach(async () => {
  for (const server of servers.splice(0)) {
    server.closeAllConnections();
    await new Promise((resolve) => server.close(resolve));
  }
});

/** Gives the URL. */
export async function serve(listener: http.RequestListener) {
  const server = http.createServer(listener);
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** A service without Nest, which answers with the text that `handler` gives. */
export function serveTracked(
  cache: KeyTracker,
  options: ExposeOptions,
  handler: (request: http.IncomingMessage, response: http.ServerResponse) => unknown,
) {
  const track = trackRequests(cache, options);
  return serve((request, response) =>
    track(request, response, async () => response.end(String(await handler(request, response)))),
  );
}
