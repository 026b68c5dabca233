import { isUtf8 } from 'node:buffer';
import { JSON_DOCUMENT } from '@keytracker/core';
import type { HeaderChange } from './header-changes.js';

export type Body = string | Buffer | undefined;

/** Whether a response went through the framework's `send`, or straight to Node's `end`. A hit takes the same way. */
export type Channel = 'send' | 'end';

/** The cached value of a route. Other versions of the app read it from a shared store, so change it with care. */
export interface StoredResponse extends StoredBody {
  readonly channel: Channel;
  readonly status: number;
  readonly headers: readonly HeaderChange[];
  /** The inputs that were read for it, or that its `Vary` names, each with the mark of the value that it was made for. */
  readonly madeFor: readonly (readonly [input: string, mark: string])[];
}

interface StoredBody {
  readonly body?: Body;
  /** In place of `body` for JSON, so that `invalidateKeys({ value })` can look into it. */
  readonly [JSON_DOCUMENT]?: string;
  /** The JSON was sent as bytes, to which no framework adds a charset. */
  readonly asBytes?: true;
}

const JSON_TYPE = /^[^;]*[/+]json\s*(;|$)/i;

export function storedBody(body: Body, contentType: string): StoredBody {
  if (body === undefined) return {};
  if (!JSON_TYPE.test(contentType)) return { body };
  if (typeof body === 'string') return { [JSON_DOCUMENT]: body };
  return isUtf8(body) ? { [JSON_DOCUMENT]: body.toString(), asBytes: true } : { body };
}

export function bodyOf(stored: StoredResponse): Body {
  const json = stored[JSON_DOCUMENT];
  // Middleware may change the bytes that it is given.
  if (json === undefined) return typeof stored.body === 'object' ? Buffer.from(stored.body) : stored.body;
  return stored.asBytes ? Buffer.from(json) : json;
}

/** What drift compares. Headers often hold times, which differ without anything being stale. */
export function comparable(value: unknown): unknown {
  const stored = value as StoredResponse;
  const location = stored.headers.find(([, name]) => name === 'location')?.[2];
  return [stored.status, location, stored[JSON_DOCUMENT] ?? stored.body];
}
