import type { Address, Provenance, Stamp } from '../entries/entry.js';
import type { Candidate } from '../log/coverage.js';
import type { Frame } from '../scope/frame.js';
import type { OpenClient } from '../scope/process-state.js';
import type { LifetimePlan } from './lifetime.js';

/** What a value may have been read after: nothing later is known to be in it. */
export interface Basis {
  readonly stamp: Stamp | undefined;
  /** On the monotonic clock. */
  readonly startedAt: number;
  /** Whether the log row at a position is the scope's own doing, from before the value was computed. */
  readonly isOwn: (position: number) => boolean;
}

/** A write that has not been judged yet. */
export interface Draft {
  readonly address: Address;
  readonly provenance: Provenance;
  readonly basis: Basis;
  readonly lifetime: LifetimePlan;
  /** From `snapshot`. */
  readonly value: unknown;
  readonly bytes: number;
  /** Why the scope rules the write out, whatever the log says. */
  readonly veto: 'stale-source' | 'bypass' | undefined;
  readonly hazard?: { readonly advice: string; readonly topic: string };
}

/** Counts the scope's own invalidations so far, but none that it made during a fill that is still running here. */
export function basisOf({ scope, ownCount: count }: Frame, client: OpenClient): Basis {
  const stamp = scope.stampOf(client);
  return {
    stamp,
    startedAt: scope.startedAt,
    isOwn: (position) => count > 0 && stamp !== undefined && scope.isOwn(stamp.epoch, position, count),
  };
}

export function candidateOf(
  { cache, key, variant }: Address,
  { links, sources, cohort }: Provenance,
  times: { startedAt: number; createdAt: number },
  value: unknown,
): Candidate {
  return { cache, key, variant, links, sources, cohort, startedAt: times.startedAt, createdAt: times.createdAt, value };
}
