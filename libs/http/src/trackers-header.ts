import { compileKeyFilter, type KeyFilter, type Lineage, type NoLineage, type Tag } from '@keytracker/core';
import { LRUCache } from 'lru-cache';

export const TRACKERS_HEADER = 'KeyTracker-Trackers';

/** All that Fastly reads of a `Surrogate-Key`, and by default all that Node reads of a response's headers. */
export const LONGEST_HEADER = 16_384;

export type Described = Pick<Lineage, 'stamp' | 'tags'>;

/** Services of different versions exchange this. A change that old readers must not ignore takes a new `v`. */
interface Wire {
  v: 1;
  epoch: string;
  position: number;
  /** Grouped by filter, which is most of the text otherwise. */
  trackers: { ids: string[]; keys?: readonly string[] }[];
}

const REFUSALS: readonly string[] = ['too-many', 'stale', 'unknown'] satisfies NoLineage[];
const TRACKER_ID = /^[^(]+\(.*\)$/s;
/** A header loses or mangles all but visible ASCII, and proxies may fold its spaces. */
const UNSAFE = /[^!-~]/g;

const filters = new LRUCache<string, KeyFilter>({ max: 500, memoMethod: (keys) => compileKeyFilter(JSON.parse(keys)) });

export function formatTrackers(lineage: Described | NoLineage, maxBytes: number): string {
  if (typeof lineage === 'string') return lineage;
  const groups = new Map<string | undefined, Wire['trackers'][number]>();
  let least = 0;
  for (const { id, filter } of lineage.tags) {
    if ((least += id.length) > maxBytes) return 'too-many';
    const identity = JSON.stringify(filter?.patterns);
    if (!groups.has(identity)) groups.set(identity, { ids: [], keys: filter?.patterns });
    groups.get(identity)!.ids.push(id);
  }
  const { epoch, position } = lineage.stamp;
  const wire: Wire = { v: 1, epoch, position, trackers: [...groups.values()] };
  const text = JSON.stringify(wire).replace(UNSAFE, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return text.length > maxBytes ? 'too-many' : text;
}

export function parseTrackers(text: string): Described | NoLineage | 'malformed' {
  if (REFUSALS.includes(text)) return text as NoLineage;
  if (text.length > LONGEST_HEADER) return 'malformed';
  try {
    const { v, epoch, position, trackers } = JSON.parse(text) as Wire;
    if (v !== 1 || typeof epoch !== 'string' || !Number.isSafeInteger(position) || position < 0) return 'malformed';
    const tags = trackers.flatMap(({ ids, keys }): Tag[] => {
      const filter = keys === undefined ? undefined : filters.memo(JSON.stringify(keys));
      return ids.map((id) => ({ id, filter }));
    });
    const wellFormed = tags.every(({ id }) => typeof id === 'string' && TRACKER_ID.test(id));
    return wellFormed ? { stamp: { epoch, position }, tags } : 'malformed';
  } catch {
    return 'malformed';
  }
}
