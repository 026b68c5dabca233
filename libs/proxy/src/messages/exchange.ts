import type { IncomingMessage, ServerResponse } from 'node:http';
import { passedOn } from './headers.js';

export type RequestHeaders = Readonly<Record<string, string | undefined>>;

/** One request and its response. */
export interface Exchange {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  /** The path and query. */
  readonly url: string;
  /** As the origin gets them. The cache goes by these too, so that the two cannot be told different things. */
  readonly headers: RequestHeaders;
  /** The start of the body, where it has been read already. */
  bodyStart: Buffer | undefined;
}

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS', 'TRACE'];
const DECODABLE = /^\s*(?:gzip|deflate|br|identity)\s*(?:;|$)/i;

/** `undefined` where the target is no URL. `name` is the proxy's, for `Via`. */
export function exchangeOf(request: IncomingMessage, response: ServerResponse, name: string): Exchange | undefined {
  const target = request.url!;
  const url = target.startsWith('/') ? target : target.replace(/^https?:\/\/[^/?#]*\/?/i, '/');
  if (!url.startsWith('/') && !(url === '*' && request.method === 'OPTIONS')) return undefined;

  const given = request.headers;
  const passes = passedOn(request);
  const headers: Record<string, string | undefined> = {};
  for (const field in given) if (passes(field)) headers[field] = String(given[field]);
  headers['via'] = appended(headers['via'], `${request.httpVersion} ${name}`);
  headers['x-forwarded-for'] = appended(headers['x-forwarded-for'], request.socket.remoteAddress ?? 'unknown');
  if (given.host !== undefined) headers['x-forwarded-host'] ??= given.host;
  headers['x-forwarded-proto'] ??= 'http';
  // Invalidations by value or text must be able to read what is stored.
  const codings = headers['accept-encoding']?.split(',').filter((coding) => DECODABLE.test(coding));
  if (codings !== undefined) headers['accept-encoding'] = codings.join(',').trim() || 'identity';
  return { request, response, url, headers, bodyStart: undefined };
}

export function isChange({ method }: IncomingMessage): boolean {
  return !SAFE_METHODS.includes(method!);
}

export function hasBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length'] ?? 0) !== 0;
}

function appended(list: string | undefined, item: string): string {
  return list === undefined ? item : `${list}, ${item}`;
}
