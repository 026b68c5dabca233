import type { RefusalCause } from '../api/events.js';
import type { Hazard } from '../scopes/hazard.js';

export interface Refusal {
  readonly cause: RefusalCause;
  readonly hazard?: Hazard;
}

/** What is known of a write from the code that makes it. */
export interface Origin {
  /** An untraced `set` is outside any scope, and may answer any caller's miss, or a hit of its own. */
  readonly kind: 'fill' | 'set' | 'untraced set';
  /** A policy or the scope keeps it out of the cache. */
  readonly bypassed: boolean;
  /** Why a hit would not be what the caller has now. */
  readonly unfaithful: Hazard | undefined;
  /** Its scope had ended before the code asked for the key, so that scope may be another request's. */
  readonly late: boolean;
  /** It has trackers of its own, or asks for none of the scope's. */
  readonly selfTagged: boolean;
  /** Its scope was handed a stale value. */
  readonly builtOnStale: boolean;
  /** Its scope has read something whose changes nobody would report. */
  readonly untracked?: Hazard | undefined;
  /** Its scope had missed the key, or was handed something that is outdated since. */
  readonly hadRead: boolean;
}

/** What is known of it from the log, at the moment of writing. */
export interface Standing {
  /** Who has invalidated something that it follows since its stamp. */
  readonly invalidatedBy: 'nobody' | 'its caller' | 'others';
  /** Its scope has changed that data in a transaction, which may roll back. */
  readonly uncommitted: boolean;
}

const ENDED_SCOPE: Hazard = {
  advice:
    "A value was not cached, because its write began in a scope that had ended. That may be another request's, as " +
    "in a pool's callback, and then its trackers are lost. Await the pool's promise, pass the write its trackers, " +
    'or give background work a scope of its own with cache.run()',
};

export const UNTRACED_SET: Hazard = {
  advice:
    'A set() outside a scope was not stored, because its key was invalidated after a read that the value may ' +
    'be built from. Use getOrSet(), or put the read and the set() in one cache.run()',
};

export const UNSCOPED_ROWS: Hazard = {
  advice:
    'A set() outside a scope was not stored, because statements ran there before it, and it would not follow the ' +
    'rows that they read. Use getOrSet() or cache.run(); or pass trackers, or isolate: true where it holds no rows',
};

/**
 * The decision on which the promise rests: why a write must not be stored, or `undefined` where it may be.
 * There is no `standing` where the process holds no lease, or the write has no stamp.
 */
export function refusalOf(origin: Origin, standing: Standing | undefined): Refusal | undefined {
  if (origin.bypassed) return { cause: 'bypass' };
  if (origin.unfaithful !== undefined) return { cause: 'unsafe', hazard: origin.unfaithful };
  if (origin.untracked !== undefined) return { cause: 'unsafe', hazard: origin.untracked };
  if (origin.late && !origin.selfTagged) return { cause: 'unsafe', hazard: ENDED_SCOPE };
  if (standing === undefined) return { cause: 'unavailable' };
  if (origin.builtOnStale) return { cause: 'stale-source' };
  if (standing.uncommitted) return { cause: 'outdated' };
  if (standing.invalidatedBy === 'nobody') return undefined;
  if (origin.kind === 'untraced set') return { cause: 'unsafe', hazard: UNTRACED_SET };
  // The plain write-through: update, invalidate, `set`. Anything else may hold a row from before the update.
  const writesThrough = origin.kind === 'set' && !origin.late && !origin.hadRead;
  return writesThrough && standing.invalidatedBy === 'its caller' ? undefined : { cause: 'outdated' };
}
