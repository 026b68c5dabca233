import type { Fill, GetOrSetOptions, KeyValue, ReadOptions, SetManyOptions, WriteOptions } from './cache-options.js';
import type { KeyTrackerEvent, KeyTrackerEventOf } from './events.js';
import type {
  InvalidateKeysOptions,
  InvalidateOptions,
  Invalidation,
  KeysOptions,
  LinkedKey,
  Schedule,
  WaitOptions,
} from './invalidation-options.js';
import type { Stats } from './stats.js';
import type { InvalidationHandler, SubscribeOptions, Subscription } from './subscription.js';
import type { TrackerHandle } from './tracker.js';

/** One app's cache. Get one from `createKeyTracker`, or inject this class in Nest. */
export abstract class KeyTracker {
  abstract readonly app: string;

  /** Runs `work` in a new scope, which shares no tags with any other, and returns what it returns. */
  abstract run<T>(work: () => T): T;

  /** `undefined` on a miss. */
  abstract get<T = unknown>(key: string, options?: ReadOptions): Promise<T | undefined>;
  abstract getMany<T = unknown>(keys: readonly string[], options?: ReadOptions): Promise<(T | undefined)[]>;
  abstract has(key: string, options?: ReadOptions): Promise<boolean>;
  /** The milliseconds until the entry expires, or `undefined` on a miss. */
  abstract ttl(key: string, options?: ReadOptions): Promise<number | undefined>;

  /** `false` where nothing was stored: the value was already outdated, or the registry is out of reach. */
  abstract set(key: string, value: unknown, options?: WriteOptions): Promise<boolean>;
  abstract setMany(entries: readonly KeyValue[], options?: SetManyOptions): Promise<boolean[]>;

  /** Returns the cached value, or runs `fill` and stores its result. Concurrent misses share one fill. */
  abstract getOrSet<T>(key: string, fill: Fill<T>, options?: GetOrSetOptions): Promise<T>;

  /** Drops a key, with all its variants or those given, in every process of this app. */
  abstract delete(key: string | readonly string[], options?: WaitOptions & ReadOptions): Promise<void>;

  /** Drops every entry that is linked to one of the trackers, in every app. */
  abstract invalidate(
    trackers: TrackerHandle | readonly TrackerHandle[],
    options?: InvalidateOptions,
  ): Promise<Invalidation>;

  /** Drops every entry whose key matches, in every app and every named cache. */
  abstract invalidateKeys(pattern: string | readonly string[], options?: InvalidateKeysOptions): Promise<Invalidation>;

  /** Drops all of this app's entries; on a named cache, that cache's alone. */
  abstract flush(options?: InvalidateOptions): Promise<Invalidation>;

  /** The live keys that are linked to a tracker, across apps. */
  abstract keys(tracker: TrackerHandle, options?: KeysOptions): Promise<LinkedKey[]>;

  /** The organization's pending schedules, soonest first. */
  abstract schedules(): Promise<Schedule[]>;
  /** `false` where the schedule has already fired or never existed. */
  abstract cancelSchedule(id: string): Promise<boolean>;

  /**
   * Hands the organization's invalidations to `handler` at least once, in one process at a time among those that
   * subscribe under `name`. The registry keeps the place, so a subscription catches up after downtime.
   */
  abstract subscribe(name: string, handler: InvalidationHandler, options?: SubscribeOptions): Subscription;

  /** A cache with keys of its own, on the same client and stores. */
  abstract named(name: string): KeyTracker;

  /** Calls `listener` for each of this client's events of one type, until the returned function is called. */
  abstract on<Type extends KeyTrackerEvent['type']>(
    type: Type,
    listener: (event: KeyTrackerEventOf<Type>) => void,
  ): () => void;

  abstract stats(): Stats;

  /** Writes pending links, gives the lease up and ends the connections that the client opened. */
  abstract close(): Promise<void>;
}
