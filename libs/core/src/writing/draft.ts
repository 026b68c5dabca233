import type { Address, Provenance } from '../entries/entry.js';
import type { LifetimePlan } from '../entries/lifetime.js';
import type { Stamp } from '../entries/stamp.js';
import { ANY_VALUE, type Candidate } from '../log/coverage.js';
import type { Scope } from '../scopes/scope.js';
import type { Snapshot } from '../values/snapshot.js';
import type { Origin } from './may-store.js';

/** What a value may have been read after: nothing later is known to be in it. */
export interface Basis {
  readonly stamp: Stamp | undefined;
  /** On the monotonic clock. */
  readonly startedAt: number;
  /** The stamp is that of another service, which may lag. */
  readonly isUpstream?: boolean;
  /** Whether the log row at a position is the writer's own doing, from before the value was computed. */
  readonly isOwn?: (position: number) => boolean;
}

/** A write that has not been judged yet. */
export interface Draft {
  readonly address: Address;
  readonly provenance: Provenance;
  readonly basis: Basis;
  readonly lifetime: LifetimePlan;
  readonly kept: Snapshot;
  readonly origin: Origin;
  readonly scope: Scope;
  /** It is a `set` that answers no miss, so other processes may hold what it replaces. */
  readonly overwrites?: boolean;
}

/** A fill's write as far as it is known before the fill has ended. */
export function candidateOf(
  { cache, key, variant }: Address,
  { links, sources, cohort }: Provenance,
  startedAt: number,
): Candidate {
  return { cache, key, variant, links, sources, cohort, startedAt, createdAt: Infinity, value: ANY_VALUE };
}
