import { attempt } from '@keytracker/core';
import type { KeyvExtras, KeyvInstance } from './keyv-like.js';

/** Where a Keyv instance and a bare adapter differ. */
export interface KeyvAccess {
  get(keys: string[]): Promise<unknown[]>;
  set(key: string, value: string, ttl: number): unknown;
}

type Envelope = { value?: unknown; expires?: unknown };

/** No entry is empty, so the tier reports this as corrupt, and the rest of its batch still counts. */
const CORRUPT = '';

/** Through the instance, so that its namespace, serializer, compression and hooks apply. */
export function instanceAccess(keyv: KeyvInstance): KeyvAccess {
  async function getOne(key: string): Promise<unknown> {
    try {
      // `get` hides what the adapter throws without even an event. `getRaw` does not, but early Keyv 5 lacks it.
      return keyv.getRaw ? (await keyv.getRaw(key))?.value : await keyv.get(key);
    } catch (error) {
      if (isSyntaxError(error)) return CORRUPT;
      throw error;
    }
  }

  return {
    async get(keys) {
      // `set` takes a key that starts with the namespace as prefixed already, while `getMany` prefixes it again.
      const inOneCall = keys.length > 1 && !keys.some((key) => key.startsWith(`${keyv.namespace}:`));
      try {
        if (inOneCall && keyv.getMany && keyv.opts.store.getMany) return await keyv.getMany(keys);
      } catch (error) {
        if (!isSyntaxError(error)) throw error;
      }
      return Promise.all(keys.map(getOne));
    },
    set: (key, value, ttl) => keyv.set(key, value, ttl),
  };
}

/**
 * Adapters expect what Keyv would give them, `{ value, expires }` as JSON, and some return it parsed. Those that
 * ignore the time to live count on Keyv to drop an expired key when it is read.
 */
export function adapterAccess(adapter: KeyvExtras, now: () => number): KeyvAccess {
  async function unwrap(stored: unknown, key: string): Promise<unknown> {
    if (stored === undefined || stored === null) return undefined;
    const envelope = (typeof stored === 'string' ? attempt(() => JSON.parse(stored)) : stored) as Envelope;
    if (typeof envelope?.expires !== 'number') return typeof stored === 'string' ? CORRUPT : envelope.value;
    if (envelope.expires > now()) return envelope.value;
    await adapter.delete(key);
    return undefined;
  }

  return {
    async get(keys) {
      const inOneCall = keys.length > 1 && adapter.getMany?.(keys);
      const stored = await (inOneCall || Promise.all(keys.map(async (key) => adapter.get(key))));
      return Promise.all(keys.map((key, index) => unwrap(stored[index], key)));
    },
    set: (key, value, ttl) => adapter.set(key, JSON.stringify({ value, expires: Math.ceil(now() + ttl) }), ttl),
  };
}

function isSyntaxError(error: unknown): boolean {
  return (error as Error | undefined)?.name === 'SyntaxError';
}
