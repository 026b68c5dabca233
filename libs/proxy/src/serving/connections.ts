import type { Server, ServerResponse } from 'node:http';
import { Server as NetServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const LOOK_EVERY_MS = 20;

/** What a server has under way, so that it can stop without cutting an answer or an invalidation short. */
export class Connections {
  readonly #server: Server;
  /** Each with its latest response. A tunnel has none, as it would never end by itself. */
  readonly #sockets = new Map<Socket, ServerResponse | undefined>();
  #working = 0;
  #draining = false;

  constructor(server: Server) {
    this.#server = server.on('connection', (socket: Socket) => {
      this.#sockets.set(socket, undefined);
      socket.once('close', () => this.#sockets.delete(socket));
    });
  }

  note(socket: Socket, response: ServerResponse | undefined): void {
    if (!socket.destroyed) this.#sockets.set(socket, response);
    if (this.#draining && response !== undefined) response.shouldKeepAlive = false;
  }

  /** `work` may outlast its connection, and never rejects. */
  track(work: Promise<void>): void {
    this.#working++;
    void work.then(() => this.#working--);
  }

  /** Takes no more connections, and cuts those that are left after `timeout`. */
  async drain(timeout: number): Promise<void> {
    this.#draining = true;
    // The HTTP server's own close() also cuts a response that has ended but is not yet sent.
    NetServer.prototype.close.call(this.#server);
    for (const deadline = performance.now() + timeout; performance.now() < deadline;) {
      await sleep(LOOK_EVERY_MS);
      for (const [socket, response] of this.#sockets) {
        if (response === undefined || response.writableFinished) socket.destroy();
        else response.shouldKeepAlive = false;
      }
      if (this.#sockets.size === 0 && this.#working === 0) break;
    }
    for (const socket of this.#sockets.keys()) socket.destroy();
    this.#server.close();
  }

  /** Resolves once all that was tracked has ended. */
  async settled(): Promise<void> {
    while (this.#working > 0) await sleep(LOOK_EVERY_MS);
  }
}
