import type { EventEmitter } from 'node:events';
import { ADOPT_MANAGER, ConfigurationError } from '@keytracker/core';
import type { Entries } from './entries.js';
import { type Fetch, trackedWrap, type WrapOptions } from './wrap.js';

/** The options that the manager was created with, which it does not reveal. */
export interface TrackWrapOptions {
  ttl?: number;
  refreshThreshold?: number;
  nonBlocking?: boolean;
}

/** What is used of cache-manager's `Cache`. */
export interface Manager {
  readonly stores: unknown[];
  wrap(key: string, fetch: Fetch, ttl?: WrapOptions | WrapOptions['ttl'], threshold?: unknown): Promise<unknown>;
  ttl(key: string): Promise<number | undefined>;
  off(event: string, listener: () => void): EventEmitter;
}

interface Adopting {
  [ADOPT_MANAGER]?(manager: object, options: TrackWrapOptions): void;
  /** Where a Keyv has been put around the tracked store. */
  store?: Adopting;
}

const ADOPTED = Symbol.for('keytracker.adopted');

/**
 * Makes `wrap` keep the promise on a manager from `createCache(options)`, and returns that manager.
 * `KeyTrackerModule` does this for the managers of `CacheModule`.
 */
export function trackWrap<Cache extends { stores: readonly object[] }>(
  manager: Cache,
  options: TrackWrapOptions,
): Cache {
  const stores: readonly Adopting[] = Array.isArray(manager?.stores) ? manager.stores : [];
  const tracked = stores.flatMap((store) => [store, store.store]).find((store) => store?.[ADOPT_MANAGER]);
  if (tracked === undefined) throw new TypeError('trackWrap takes a cache manager whose store is from trackedStore()');
  if (typeof options !== 'object' || options === null) {
    throw new TypeError('trackWrap takes the options that were given to createCache, for their ttl');
  }
  tracked[ADOPT_MANAGER]!(manager, options);
  return manager;
}

export function adoptManager(manager: Manager, store: object, entries: Entries, defaults: TrackWrapOptions): void {
  if (ADOPTED in manager) return;
  if (manager.stores.length > 1) {
    throw new ConfigurationError(
      'trackedStore must be the only one of its stores, as no invalidation reaches the others. ' +
        "Give Redis to keytracker's own stores option instead",
    );
  }
  if (defaults.nonBlocking) {
    throw new ConfigurationError('trackedStore cannot be nonBlocking: del and clear must wait until they hold');
  }
  // The manager goes on using this very list.
  manager.stores[0] = store;
  const { wrap, ttl } = manager;
  const events = manager.off('refresh', () => {});
  const replaced: Pick<Manager, 'wrap' | 'ttl'> = {
    wrap: (key, fetch, given, refreshThreshold) => {
      if (entries.ignores(key)) return wrap(key, fetch, given, refreshThreshold);
      const options = typeof given === 'object' && given !== null ? given : { ttl: given, refreshThreshold };
      return trackedWrap({ entries, defaults, events }, key, fetch, options as WrapOptions);
    },
    // The stock one reads the value, and a miss would be taken for the start of a fill.
    ttl: async (key) => ((await entries.has(key).catch(() => false)) ? ttl(key) : undefined),
  };
  Object.defineProperty(Object.assign(manager, replaced), ADOPTED, { value: true });
}
