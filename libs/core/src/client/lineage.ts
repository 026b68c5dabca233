import { addressFromParts, NO_VARIANT } from '../entries/address.js';
import type { Stamp } from '../entries/stamp.js';
import type { Tag } from '../entries/tag.js';
import type { Candidate } from '../log/coverage.js';
import type { Lease } from '../log/lease.js';
import type { LogView } from '../log/log-view.js';
import type { Clock } from '../log/registry-clock.js';
import type { OpenClient } from '../scopes/open-client.js';
import type { Scope } from '../scopes/scope.js';
import { candidateOf } from '../writing/draft.js';
import { NO_PROVENANCE } from '../writing/provenance.js';

/** What a scope's answer was built from, for a cache outside this process. */
export interface Lineage {
  /** No newer than any of its data. */
  readonly stamp: Stamp;
  readonly tags: readonly Tag[];
  /** Whether the process holds a lease, and knows of no invalidation since the stamp that covers the answer. */
  isCurrent(url: string): boolean;
}

/** Why an answer has no lineage: it has more tags than fit, holds a stale value, or may lack some of its tags. */
export type NoLineage = 'too-many' | 'stale' | 'unknown';

interface LineageParts {
  readonly openClient: OpenClient;
  readonly view: Pick<LogView, 'stamp' | 'isOutdated'>;
  readonly lease: Pick<Lease, 'isHeld'>;
  readonly clock: Clock;
}

export function lineageOf(scope: Scope, { openClient, view, lease, clock }: LineageParts): Lineage | NoLineage {
  const stamp = scope.stampOf(openClient);
  if (scope.root.taintedSince(0)) return 'stale';
  if (scope.forbidden || stamp === undefined || stamp.epoch !== view.stamp?.epoch) return 'unknown';
  const tags = scope.root.tagsSince(0);
  const reads = scope.root.readsSince(0);
  if (tags === undefined || reads === undefined) return 'too-many';

  // An entry also follows what its writer had tagged before the fill. A hit does not replay that, nor know its filters.
  const ids = new Set(tags.map(({ id }) => id));
  for (const { links } of reads) {
    for (const id of links) if (ids.size < ids.add(id).size) tags.push({ id, filter: undefined });
  }
  const candidateAt = (url: string): Candidate => {
    // As one cohort, an invalidation of any of these keys covers it.
    const provenance = { ...NO_PROVENANCE, links: [...ids], cohort: [url, ...reads.map(({ key }) => key)] };
    return candidateOf(addressFromParts('', url, NO_VARIANT), provenance, clock.at(scope.startedAt));
  };
  return { stamp, tags, isCurrent: (url) => lease.isHeld() && !view.isOutdated(candidateAt(url), stamp) };
}
