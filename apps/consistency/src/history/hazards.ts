import type { ReadWay, WriteWay } from '../workload.js';
import type { Findings } from './check.js';

/** A kind of key that leaks, or that goes stale: after any invalidation, or after one kind. */
type Hazard = readonly [ReadWay, 'leak' | 'stale' | WriteWay];

/** What the released version gets wrong with no fault at all. */
const HAZARDS_OF_THE_RELEASE: readonly Hazard[] = [
  ['loader', 'after-loader'],
  ['refill-soft', 'stale'],
  ['refill-verify', 'stale'],
  ['method', 'callers-transaction'],
  ['method', 'callers-rollback'],
  ['store-scoped', 'outbox-rollback'],
  ['store-scoped', 'beside-set'],
  ['store-unscoped', 'store-replace'],
  ['pool-query', 'opens-socket'],
  ['route', 'stale'],
  ['route-identity', 'leak'],
  ['route-header', 'leak'],
  ['route-tenant', 'leak'],
  ['route-entity', 'leak'],
];

/** The release's hazards that a run has not shown. */
export function unseenHazards({ byWay, outlived }: Findings): string[] {
  const isSeen = ([way, what]: Hazard): boolean => {
    const { leaks, stale } = byWay.get(way)!;
    return what === 'leak' ? leaks > 0 : what === 'stale' ? stale > 0 : outlived.get(way)?.has(what) === true;
  };
  return HAZARDS_OF_THE_RELEASE.filter((hazard) => !isSeen(hazard)).map(([way, what]) => `${way} (${what})`);
}
