import type { Duration } from '../support/duration.js';

/** Invalidations that every process has applied. */
export interface InvalidationBatch {
  /** What to purge from a CDN: the `Surrogate-Key` or `Cache-Tag` tokens of `trackers`, or the one for `everything`. */
  readonly tags: readonly string[];
  /** Any response may be outdated: the subscription is new or lost its place, or met a flush or keys in reference mode. */
  readonly everything: boolean;
  /** Such as `User(7)`. */
  readonly trackers: readonly string[];
  /** Keys that were deleted. No tag stands for them. */
  readonly keys: readonly string[];
  /** The list of patterns of each `invalidateKeys`. No tag stands for them. */
  readonly patterns: readonly (readonly string[])[];
  /** Aborts when the handler times out, when another process may take over, and on `close()`. */
  readonly signal: AbortSignal;
}

/** A batch comes again until its handler has returned or resolved. */
export type InvalidationHandler = (batch: InvalidationBatch) => unknown;

export interface SubscribeOptions {
  /** Leaves out the invalidations that reach none of these apps. Default: `'*'`. */
  apps?: string | readonly string[];
  /** The most invalidations in one batch. Default: 100. */
  batchSize?: number;
  /** A handler that takes longer has failed. Default: `'30s'`. */
  timeout?: Duration;
}

export interface Subscription {
  /** Stops consuming in this process. The registry keeps the subscription's place. */
  close(): Promise<void>;
}
