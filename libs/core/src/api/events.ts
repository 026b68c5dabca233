export type MissCause =
  | 'absent'
  | 'expired'
  | 'invalidated'
  /** Chosen by `refreshProbability`. */
  | 'refresh'
  /** The process held no lease, or could not check the entry against the registry. */
  | 'unavailable'
  /** A policy or the request itself keeps the key out of the cache. */
  | 'bypass';

export type RefusalCause =
  /** An invalidation came after the scope began. */
  | 'outdated'
  /** The scope read a stale value, which the new one may be built from. */
  | 'stale-source'
  | 'unavailable'
  | 'bypass'
  /** It could not be told that the value is fresh, whose it is, or that a hit would be the same. A warning says why. */
  | 'unsafe'
  /** No store took it. */
  | 'store';

interface AboutKey {
  /** The named cache; `''` for the default one. */
  cache: string;
  key: string;
}

/** What a client tells of itself, less the `app` that every event carries. Values never appear in events. */
export type EventBody =
  | ({ type: 'hit'; stale: boolean } & AboutKey)
  | ({ type: 'miss'; cause: MissCause } & AboutKey)
  | ({ type: 'write'; trackers: readonly string[] } & AboutKey)
  | ({ type: 'write-refused'; cause: RefusalCause } & AboutKey)
  /** A fill failed and no caller got its error: it ran in the background, or the cached value served. */
  | ({ type: 'refill-error'; error: unknown } & AboutKey)
  | ({ type: 'drift'; trackers: readonly string[] } & AboutKey)
  | { type: 'invalidation'; targets: readonly string[]; reason: string | undefined; durationMs: number }
  /** An invalidation took `durationMs`, and this process was among those that it had to wait long for. */
  | { type: 'held-up'; by: { app: string; host: string; pid: number }; durationMs: number }
  | { type: 'lease'; held: boolean }
  | { type: 'registry-error'; operation: string; error: unknown }
  | { type: 'store-error'; store: string; operation: string; error: unknown }
  | { type: 'links-dropped'; count: number }
  | { type: 'warning'; message: string };

export type KeyTrackerEvent = EventBody & { app: string };
export type KeyTrackerEventOf<Type extends KeyTrackerEvent['type']> = Extract<KeyTrackerEvent, { type: Type }>;

/** `console` and Nest's `Logger` both fit. */
export interface Logger {
  warn(message: string): void;
}
