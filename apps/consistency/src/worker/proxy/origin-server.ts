import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { type PROXY_READ_WAYS, rowOf } from '../../workload.js';
import { speakerOf } from '../app/callers.js';
import { type Context, valueOf } from '../context.js';

type Way = (typeof PROXY_READ_WAYS)[number];

const FRESH = { 'Cache-Control': 'max-age=600' };

/** A service that never touches the client, as one in another language could not. Gives its URL. */
export async function startOriginServer(context: Context): Promise<URL> {
  const server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
    const answering = (request.method === 'GET' ? read : change)(context, request, response);
    answering.catch((error: Error) => response.destroy(error));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return new URL(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
}

async function read(context: Context, { url, headers }: IncomingMessage, response: ServerResponse): Promise<void> {
  const [, name, digits] = /^\/([\w-]+)\D+(\d+)$/.exec(url!)!;
  const [way, n] = [(name === 'route-ruled' ? 'proxy-ruled' : name) as Way, Number(digits)];
  const slot = context.slots[way][n]!;
  // With no headers at all: --ttl and the rules alone.
  if (way === 'proxy-ruled')
    return void response.end(JSON.stringify(valueOf(slot, await context.load(rowOf('lot', n)))));

  // The validator never changes, so only the proxy's own checks keep a 304 from reviving an old body.
  if (headers['if-none-match'] !== undefined) {
    await context.dawdle();
    return void response.writeHead(304, FRESH).end();
  }
  const value = valueOf(slot, await context.loadAccount(n));
  const tags = { 'KeyTracker-Tags': `Account(0${n})` };
  if (way === 'proxy-vary') {
    const audience = speakerOf(headers['accept-language']);
    response.writeHead(200, { ...FRESH, ...tags, Vary: 'Accept-Language' }).end(JSON.stringify({ ...value, audience }));
  } else if (way === 'proxy-identity') {
    const audience = headers.authorization?.replace('Bearer ', '') ?? headers.cookie?.replace('session=', '');
    response.writeHead(200, tags).end(JSON.stringify({ ...value, audience: audience ?? 'a stranger' }));
  } else {
    response.writeHead(200, { ...FRESH, ...tags, ETag: '"same"' }).write(' ');
    await context.dawdle();
    response.end(JSON.stringify(value));
  }
}

/** Answers with the floors that hold from the response on. Sometimes the head leaves before the change is made. */
async function change(context: Context, { url }: IncomingMessage, response: ServerResponse): Promise<void> {
  const [, kind, n] = url!.split('/') as [string, 'account' | 'lot', string];
  if (kind === 'account') response.setHeader('KeyTracker-Invalidate', `Account(${n})`);
  if (context.random.chance(0.5)) response.flushHeaders();
  await context.dawdle();
  response.end(JSON.stringify(await context.origin.write([rowOf(kind, Number(n))])));
}
