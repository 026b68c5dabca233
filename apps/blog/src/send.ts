import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { text } from 'node:stream/consumers';
import type { BlogRequest } from './workload.js';

export interface Answer {
  readonly status: number;
  readonly body: string;
  readonly hit: boolean;
}

export async function send(url: string, { method, path, user, body }: BlogRequest): Promise<Answer> {
  const headers = { ...(user && { 'x-user-id': user }), ...(body && { 'content-type': 'application/json' }) };
  const sent = request(url + path, { method, headers }).end(JSON.stringify(body));
  const [response] = (await once(sent, 'response')) as [IncomingMessage];
  return { status: response.statusCode!, body: await text(response), hit: response.headers['x-cache'] === 'HIT' };
}
