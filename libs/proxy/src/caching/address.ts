import { digest, isUsualSpelling, LIMITS } from '@keytracker/core';
import { isIdentityHeader } from '@keytracker/http';
import { bypass, type Outcome } from '../messages/cache-status.js';
import { type Exchange, hasBody, type RequestHeaders } from '../messages/exchange.js';

/** Which of the entries under a URL a request may be given. */
export interface Address {
  readonly key: string;
  readonly variant: Readonly<Record<string, string>>;
  /** The names of its headers that tell who is asking. */
  readonly credentials: readonly string[];
}

/** Frameworks build links or pick routes by these, and do not say so in `Vary`. */
const STEERING =
  /^(?:forwarded$|x[-_](?:forwarded[-_](?!for$)|original[-_](?!forwarded[-_]for$)|rewrite[-_]|host$|(?:http[-_])?method))/;
/** Empty and dot segments, a fragment, a backslash, or an escape for a letter, a digit or one of `-._~`. */
const NEEDLESS_SPELLING = /\/\/|\/\.\.?(?:\/|$)|[#\\]|%(?:2[de]|3\d|[46][1-9a-f]|[57][\da]|5f|7e)/i;
/** Segments that are plain words, and any query. One test spares a hit the others. */
const MOST_URLS = /^(?:\/[\w-][\w.-]*)+(?:\?[!"$-~]*)?$/;
const LONGEST_SITE = 2000;

/** Where the response is cached, or why it is not. */
export function addressOf({ request, url, headers }: Exchange): Address | Outcome {
  if (request.method !== 'GET' && request.method !== 'HEAD') return { word: 'BYPASS', status: 'fwd=method' };
  if (hasBody(request)) return bypass('body');
  if ((headers['range'] ?? headers['if-match'] ?? headers['if-unmodified-since']) !== undefined) {
    return bypass(headers['range'] === undefined ? 'precondition' : 'range');
  }
  if (!isPlain(url)) return bypass('url');
  const credentials: string[] = [];
  let steering = '';
  for (const name in headers) {
    if (isIdentityHeader(name)) credentials.push(name);
    else if (STEERING.test(name)) steering += `${name}:${withoutClient(name, headers[name]!)}\n`;
  }
  const host = headers['host']?.toLowerCase() ?? '';
  if (host.length + steering.length > LONGEST_SITE) return bypass('host');
  return { key: url, variant: { $proxy: steering, host }, credentials };
}

/** A digest, as the registry lists variants and a header may be a secret. */
export function digestOf(headers: RequestHeaders, name: string): string {
  return Object.hasOwn(headers, name) ? digest(headers[name]!) : '';
}

/** Servers take `/a/../users/7` or `/%75sers/7` for `/users/7`. As keys, those would slip past an invalidation. */
function isPlain(url: string): boolean {
  if (url.length > LIMITS.keyBytes) return false;
  if (MOST_URLS.test(url)) return true;
  if (/[^!-~]|#/.test(url)) return false;
  const queryAt = url.indexOf('?');
  const path = queryAt === -1 ? url : url.slice(0, queryAt);
  return !NEEDLESS_SPELLING.test(path) && (!/[^\w./-]/.test(path) || isUsualSpelling(path));
}

function withoutClient(name: string, value: string): string {
  return name === 'forwarded' ? value.replace(/(?<=^|[;,] ?)(?:for|by)=(?:"[^";,]*"|[^";,]*)/gi, '') : value;
}
