import type { Duration } from '../support/duration.js';
import type { TrackerHandle } from './tracker.js';

/** Tells apart the entries under one key: `{ language: 'en', region: 'eu' }`. The order of names does not count. */
export type Variant = Readonly<Record<string, string | number | boolean>>;

export interface ReadOptions {
  variant?: Variant;
}

/** How long an entry lives. A call's own options come first, then the key's policy, then the client's `ttl`. */
export interface LifetimeOptions {
  /** The entry expires after this long. Never more than the client's `maxTtl`. */
  ttl?: Duration;
  /** Between this age and `ttl`, each read refetches with `refreshProbability`. */
  minTtl?: Duration;
  /** From 0 to 1. By default it rises from 0 at `minTtl` to 1 at `ttl`. */
  refreshProbability?: number;
  /** For this long after expiry, `getOrSet` returns the old value while one refill runs in the background. */
  staleWhileRevalidate?: Duration;
  /** For this long after expiry, `getOrSet` returns the old value where the fill fails. */
  staleIfError?: Duration;
}

export interface WriteOptions extends ReadOptions, LifetimeOptions {
  /** Trackers to link besides those of the scope. One whose filter refuses the key is an error. */
  trackers?: readonly TrackerHandle[];
  /** Leaves out what the scope tagged before this entry's fill began. */
  isolate?: boolean;
}

export interface GetOrSetOptions extends WriteOptions {
  /** How long to wait for the fill. Default: the client's `fillTimeout`. */
  timeout?: Duration;
  /** Ends this caller's wait. The fill's own signal aborts once nobody waits for it. */
  signal?: AbortSignal;
  /** The share of hits, from 0 to 1, to compare with the origin in the background. Default: the client's `verify`. */
  verify?: number;
}

export interface SetManyOptions extends WriteOptions {
  /** Writes all of the entries or none, and drops them all when an invalidation covers one. */
  cohort?: boolean;
}

/** One entry for `setMany`. Its own options override those of the call, and its trackers add to them. */
export interface KeyValue<T = unknown> extends WriteOptions {
  key: string;
  value: T;
}

export interface FillContext {
  /** Aborts when the fill times out, when all its callers have aborted, or when the client closes. */
  readonly signal: AbortSignal;
  /** Keeps the result for this caller alone: it is not stored, and callers that waited for it run their own fills. */
  skip(): void;
}

/** Loads a value from the origin. `undefined` is returned to the caller and not stored. */
export type Fill<T> = (context: FillContext) => T | PromiseLike<T>;

/** Defaults for the keys that match. The first policy that matches a key applies. */
export interface Policy extends LifetimeOptions {
  keys: string | readonly string[];
  /** `false` keeps these keys out of the cache. */
  cache?: boolean;
}
