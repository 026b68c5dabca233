import type { Candidate } from '../log/coverage.js';
import { RowIndex } from '../log/row-index.js';
import { rowOf, type Target } from '../log/target.js';
import type { Scope } from '../scopes/scope.js';

const MOST_TARGETS = 50_000;

const enlisted = new WeakMap<Scope, RowIndex>();

/** A transaction of the scope has changed this data. If it rolls back, no invalidation removes what was read in it. */
export function noteUncommitted(scope: Scope, targets: readonly Target[], now: number): void {
  const rows = enlisted.get(scope) ?? new RowIndex();
  enlisted.set(scope, rows);
  if (rows.size + targets.length > MOST_TARGETS) scope.forbidden = true;
  else for (const target of targets) rows.add(rowOf(target, Infinity, now));
}

export function mayBeUncommitted(scope: Scope, candidate: Candidate): boolean {
  return enlisted.get(scope)?.some(candidate, 0, () => true) === true;
}
