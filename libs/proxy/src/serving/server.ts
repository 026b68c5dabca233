import { createServer, IncomingMessage, type Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { hasBody } from '../messages/exchange.js';
import { Connections } from './connections.js';

/** Longer than load balancers keep an idle connection. */
const KEEP_ALIVE_MS = 75_000;

/** Gives a promise, which never rejects, where its work may outlast the response. */
export type Handler = (request: IncomingMessage, response: ServerResponse, upgrades: boolean) => Promise<void> | void;

/**
 * Some clients offer `h2c` with every request. In such a tunnel no rule would see a change, so that offer is ignored,
 * as is one beside a body. Node sets and reads this property to decide whether it goes on parsing.
 */
class Request extends IncomingMessage {
  declare offersUpgrade: boolean;

  get upgrade(): boolean {
    if (!this.offersUpgrade) return false;
    return this.method === 'CONNECT' || (!hasBody(this) && !/h2c|http|tls/i.test(this.headers.upgrade ?? ''));
  }

  set upgrade(offered: boolean) {
    this.offersUpgrade = offered;
  }
}

export function serverFor(handle: Handler): { server: Server; connections: Connections } {
  const server = createServer({ IncomingMessage: Request, keepAliveTimeout: KEEP_ALIVE_MS }) as unknown as Server;
  const connections = new Connections(server);
  server.maxHeadersCount = 0;
  server.on('request', (request, response) => {
    connections.note(request.socket, response);
    const work = handle(request, response, false);
    if (work) connections.track(work);
  });
  server.on('upgrade', (request: IncomingMessage, socket: Socket, head: Buffer) => {
    socket.on('error', () => undefined).unshift(head);
    const response = new ServerResponse(request);
    try {
      response.assignSocket(socket);
    } catch {
      // The answer to an earlier request has yet to leave.
      return void socket.destroy();
    }
    // For an origin that declines.
    response.shouldKeepAlive = false;
    response.once('finish', () => socket.destroySoon());
    socket.on('drain', () => response.emit('drain'));
    connections.note(socket, response);
    const work = Promise.resolve(handle(request, response, true));
    connections.track(work.then(() => void (response.headersSent || connections.note(socket, undefined))));
  });
  server.on('connect', (_, socket: Socket) => {
    const refusal = 'HTTP/1.1 405 Method Not Allowed\r\nConnection: close\r\nContent-Length: 0\r\n\r\n';
    socket.on('error', () => undefined).end(refusal, () => socket.destroy());
  });
  return { server, connections };
}
