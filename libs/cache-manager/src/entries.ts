import {
  describe,
  exceedsBytes,
  type Integration,
  integrationOf,
  type KeyFilter,
  type KeyTracker,
  LimitExceededError,
  LIMITS,
  messageOf,
  UncacheableValueError,
} from '@keytracker/core';
import type { Keyv } from 'keyv';
import { type Item, toItem, toStored } from './item.js';

const DEFAULT_CACHE = 'cache-manager';

/** What one tracked store holds: a named cache of the client's, and a plain store for the keys that it ignores. */
export class Entries {
  readonly plain: Keyv;
  cache!: KeyTracker;
  readonly #client: KeyTracker;
  readonly #integration: Integration;
  readonly #ignored: KeyFilter | undefined;

  constructor(client: KeyTracker, ignored: KeyFilter | undefined, plain: Keyv) {
    this.plain = plain;
    this.#client = client;
    this.#integration = integrationOf(client);
    this.#ignored = ignored;
    this.useNamespace(undefined);
  }

  /** A namespace names the cache instead of prefixing its keys, which filters and patterns must see as written. */
  useNamespace(namespace: string | undefined): void {
    // A cache of its own, so that `clear` leaves the app's other entries alone.
    const name = this.#integration.cacheName || DEFAULT_CACHE;
    this.cache = this.#client.named(namespace ? `${name}:${namespace}` : name);
  }

  ignores(key: string): boolean {
    return typeof key === 'string' && this.#ignored?.matches(key) === true;
  }

  /** For Keyv, 0 and whatever is no number mean no expiry. A negative ttl has passed already. */
  toTtl(ttl: unknown): number | undefined {
    const { maxTtl } = this.#integration.settings;
    return typeof ttl === 'number' && ttl !== 0 && Number.isFinite(ttl) ? Math.min(ttl, maxTtl) : undefined;
  }

  async read(key: string): Promise<Item | undefined> {
    if (this.ignores(key)) return this.plain.get(key, { raw: true }) as Promise<Item | undefined>;
    return isTooLong(key) ? undefined : toItem(await this.cache.get(key));
  }

  async readMany(keys: readonly string[]): Promise<(Item | undefined)[]> {
    const cached = (key: string): boolean => !this.ignores(key) && !isTooLong(key);
    const found = (await this.cache.getMany(keys.filter(cached))).values();
    return Promise.all(keys.map(async (key) => (cached(key) ? toItem(found.next().value) : this.read(key))));
  }

  async has(key: string): Promise<boolean> {
    return this.ignores(key) ? this.plain.has(key) : !isTooLong(key) && this.cache.has(key);
  }

  async write(key: string, value: unknown, givenTtl: unknown): Promise<boolean> {
    if (this.ignores(key)) return this.plain.set(key, value, givenTtl as number | undefined);
    if (typeof value === 'symbol') throw new TypeError(`The value for ${describe(key)} is a symbol`);
    const ttl = this.toTtl(givenTtl);
    try {
      if (value !== undefined && (ttl ?? 0) >= 0) return await this.cache.set(key, toStored(value, ttl), { ttl });
    } catch (error) {
      if (!this.excuses(error, key)) throw error;
    }
    // The caller meant to replace what was there.
    if (await this.has(key)) await this.cache.delete(key);
    return false;
  }

  /** Whether this process could have read the key. It is dropped everywhere all the same. */
  async remove(key: string): Promise<boolean> {
    if (this.ignores(key)) return this.plain.delete(key);
    return !isTooLong(key) && integrationOf(this.cache).remove(key);
  }

  async clear(): Promise<void> {
    await Promise.all([this.plain.clear(), this.cache.flush()]);
  }

  /** Whether the error only says that something cannot be cached. The stock store takes anything, so no call may fail. */
  excuses(error: unknown, key: string): boolean {
    if (!(error instanceof UncacheableValueError || error instanceof LimitExceededError)) return false;
    const advice = `trackedStore did not cache ${describe(key)}, and will skip others like it: ${messageOf(error)}`;
    integrationOf(this.cache).refuse(key, advice, `trackedStore ${(error as UncacheableValueError).code}`);
    return true;
  }
}

function isTooLong(key: string): boolean {
  return typeof key === 'string' && exceedsBytes(key, LIMITS.keyBytes);
}
