import type { ServerResponse } from 'node:http';
import type { RequestHeaders } from '../messages/exchange.js';
import { type HeaderList, keeping, valueIn } from '../messages/headers.js';

/** Whether the client has this response already, by its `If-None-Match` or else its `If-Modified-Since`. */
export function isNotModified(asked: RequestHeaders, status: number, headers: HeaderList): boolean {
  const { 'if-none-match': held, 'if-modified-since': since } = asked;
  if (status >= 300 || (held ?? since) === undefined) return false;
  if (held === undefined) return Date.parse(valueIn(headers, 'last-modified') ?? '') <= Date.parse(since!);
  const etag = valueIn(headers, 'etag');
  return held === '*' || (held.match(/(?:W\/)?"[^"]*"|[^\s,]+/g) ?? []).some((one) => isSameTag(one, etag));
}

/** The weak comparison. */
export function isSameTag(a: string, b: string | undefined): boolean {
  return a.replace(/^W\//, '') === b?.replace(/^W\//, '');
}

export function sendNotModified(response: ServerResponse, headers: HeaderList): void {
  const kept = keeping(headers, (name) => !/^content-(?:type|length|encoding|language)$/.test(name));
  response.writeHead(304, kept).end();
}
