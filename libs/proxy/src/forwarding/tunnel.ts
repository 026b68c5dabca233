import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { type HeaderList, headersOf } from '../messages/headers.js';

/** Passes a 101 on, and from then the bytes of both sides. */
export function tunnel(client: Socket, answer: IncomingMessage, report: HeaderList): void {
  const origin = answer.socket.setTimeout(0);
  const headers = [...headersOf(answer), 'Connection', 'Upgrade', 'Upgrade', answer.headers.upgrade ?? '', ...report];
  const lines = headers.map((text, index) => (index % 2 === 0 ? `${text}: ` : `${text}\r\n`));
  client.write(`HTTP/1.1 101 Switching Protocols\r\n${lines.join('')}\r\n`, 'latin1');
  client.pipe(origin).pipe(client);
  // Each still gets what the other had sent.
  client.once('close', () => origin.destroySoon());
  origin.once('close', () => client.destroySoon());
  if (client.destroyed) origin.destroy();
}
