import type { Address, Provenance, Stamp } from '../entries/entry.js';
import type { Candidate } from '../log/coverage.js';
import type { OpenClient } from '../scope/process-state.js';
import type { Scope } from '../scope/scope.js';
import type { Hazard } from './hazards.js';
import type { LifetimePlan } from './lifetime.js';

/** What a value may have been read after: nothing later is known to be in it. */
export interface Basis {
  readonly stamp: Stamp | undefined;
  /** On the monotonic clock. */
  readonly startedAt: number;
  /** Whether the log row at a position is the writer's own doing, from before the value was computed. */
  readonly isOwn?: (position: number) => boolean;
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
  readonly hazard: Hazard | undefined;
  readonly scope: Scope;
  /** It is a `set` that answers no miss, so other processes may hold what it replaces. */
  readonly overwrites?: boolean;
}

export function basisOf(scope: Scope, client: OpenClient): Basis {
  return { stamp: scope.stampOf(client), startedAt: scope.startedAt };
}

export function candidateOf(
  { cache, key, variant }: Address,
  { links, sources, cohort }: Provenance,
  times: { startedAt: number; createdAt: number },
  value: unknown,
): Candidate {
  return { cache, key, variant, links, sources, cohort, startedAt: times.startedAt, createdAt: times.createdAt, value };
}
