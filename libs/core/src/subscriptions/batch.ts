import type { InvalidationBatch } from '../api/subscription.js';
import { digest, type LogRow, patternsOf } from '../log/target.js';
import type { Backlog } from './subscription-registry.js';

/** On every response that has CDN tags. */
export const EVERYTHING_TAG = 'keytracker';

/**
 * A digest, because CDNs limit a tag's length and characters, and some ignore its case. Two trackers that share one
 * only purge too much. CDNs hold these, so the spelling never changes.
 */
export function cdnTagOf(trackerId: string): string {
  return `kt${digest(trackerId).slice(0, 16)}`;
}

export function batchOf({ lost, rows }: Backlog, signal: AbortSignal): InvalidationBatch {
  const subjects = (kind: LogRow['kind']): string[] => [
    ...new Set(rows.filter((row) => row.kind === kind).map(({ subject }) => subject)),
  ];
  const trackers = subjects('tracker');
  const patterns = subjects('pattern').map((subject) => patternsOf({ subject }));
  // Tags follow what was built from a tracker's entries, and nothing tells what was built from a key.
  const reaches = rows.some(({ kind, qualifiers }) => kind !== 'tracker' && qualifiers.reference);
  const everything = lost || reaches || patterns.some((list) => list.every((pattern) => /^\*+$/.test(pattern)));
  const tags = everything ? [EVERYTHING_TAG] : trackers.map(cdnTagOf);
  return { tags, everything, trackers, keys: subjects('key'), patterns, signal };
}
