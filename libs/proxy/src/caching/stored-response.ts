import { isUtf8 } from 'node:buffer';
import { JSON_DOCUMENT, UNREADABLE_TEXT } from '@keytracker/core';
import { type Outcome, reportOf } from '../messages/cache-status.js';
import { decoded, mayHideText, textOf } from '../messages/content.js';
import type { Exchange } from '../messages/exchange.js';
import { type HeaderList, keeping, valueIn } from '../messages/headers.js';
import { isNotModified, sendNotModified } from './conditions.js';
import { freshFor, type Terms } from './terms.js';

export const LARGEST_BODY = 4 * 1024 * 1024;
/** With the body itself, this stays within the limit for a value. */
const LARGEST_DECODED = 10 * 1024 * 1024;

export interface StoredBody {
  /** The body as text, for `invalidateKeys` to look into. Empty for one that is no text. */
  readonly [JSON_DOCUMENT]: string;
  readonly [UNREADABLE_TEXT]?: true;
  /** The body as it is sent, unless that is the UTF-8 of its text. */
  readonly bytes: Buffer | undefined;
  readonly length: number;
}

/** The cached value of a URL. Other versions of the proxy read it from Redis, so change it with care. */
export interface StoredResponse extends StoredBody {
  readonly status: number;
  readonly headers: HeaderList;
  readonly terms: Terms;
  /** As the origin named them. A 304 need not name them again. */
  readonly tags: string;
}

/** `undefined` where it cannot be decoded, since an invalidation by value or text would then pass it over. */
export async function storedBody(body: Buffer, headers: HeaderList): Promise<StoredBody | undefined> {
  const plain = await decoded(body, valueIn(headers, 'content-encoding'), LARGEST_DECODED);
  if (plain === undefined) return undefined;
  const type = valueIn(headers, 'content-type');
  const text = textOf(plain, type) ?? '';
  const isItself = plain === body && isUtf8(body) && body.toString() === text;
  const stored = { [JSON_DOCUMENT]: text, bytes: isItself ? undefined : body, length: body.length };
  return mayHideText(plain, type) ? { ...stored, [UNREADABLE_TEXT]: true } : stored;
}

export function storedHeaders(headers: HeaderList): HeaderList {
  const kept = keeping(headers, (name) => name !== 'age' && name !== 'content-length');
  return valueIn(kept, 'date') === undefined ? [...kept, 'Date', new Date().toUTCString()] : kept;
}

/** The stored headers, with those of a 304 in their place. The body stays, and so does its coding. */
export function updatedHeaders(stored: HeaderList, update: HeaderList): HeaderList {
  const taken = keeping(update, (name) => name !== 'content-encoding' && name !== 'content-length');
  return [...keeping(stored, (name) => name !== 'date' && valueIn(taken, name) === undefined), ...taken];
}

export function hitOn({ terms }: StoredResponse): Outcome {
  return { word: 'HIT', status: `hit; ttl=${Math.max(0, Math.floor(freshFor(terms) / 1000))}` };
}

export function replay({ headers: asked, response }: Exchange, stored: StoredResponse, outcome: Outcome): void {
  const age = Math.max(0, Math.floor((Date.now() - stored.terms.bornAt) / 1000));
  const headers = [...stored.headers, 'Age', String(age), ...reportOf(outcome)];
  if (isNotModified(asked, stored.status, headers)) return sendNotModified(response, headers);
  if (stored.status !== 204) headers.push('Content-Length', String(stored.length));
  response.writeHead(stored.status, headers);
  // Node would send the head in the encoding of a string that follows it.
  const text = stored[JSON_DOCUMENT];
  if (stored.bytes === undefined && text.length === stored.length) response.end(text, 'latin1');
  else response.end(stored.bytes ?? Buffer.from(text));
}
