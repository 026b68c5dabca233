import {
  type Address,
  addressFromParts,
  digest,
  discardAt,
  type EntryRecord,
  escapeText,
  type ListedEntry,
  type Sources,
  unescapeText,
  type VariantPairs,
} from '@keytracker/core';

/** From `entry_json`. */
export type WireEntry = [
  id: string,
  key: string,
  cache: string,
  variant: string,
  writeId: string,
  position: number,
  startedAt: number,
  createdAt: number,
  cohort: string | null,
  derived: boolean,
  sources: string | null,
];

const LONGEST_SOURCES = 2000;
const cohortIds = new WeakMap<readonly string[], string>();

export function toWireWrite({ key, cache, variant, id }: Address & { id: string }): object {
  return { key: escapeText(key), cache, variant: JSON.stringify(variant), write: id };
}

export function toWireRecord(record: EntryRecord): object {
  const { sources } = record;
  const derived = sources === 'many' || sources.keys.length > 0;
  const listed = derived && sources !== 'many' ? JSON.stringify(sources) : undefined;
  return {
    key: escapeText(record.key),
    cache: record.cache,
    variant: record.variant.length === 0 ? '[]' : JSON.stringify(record.variant),
    write: record.id,
    position: record.position,
    started: record.startedAt,
    created: record.createdAt,
    expires: discardAt(record),
    derived,
    sources: listed !== undefined && listed.length <= LONGEST_SOURCES ? listed : undefined,
    cohort: cohortIdOf(record),
    trackers: record.links.map(escapeText),
  };
}

export function fromWireEntry(wire: WireEntry): ListedEntry {
  const [rowId, key, cache, variant, id, position, startedAt, createdAt, cohort, derived, listed] = wire;
  const address = addressFromParts(cache, unescapeText(key), JSON.parse(variant) as VariantPairs);
  const sources = listed !== null ? (JSON.parse(listed) as Sources) : derived ? 'many' : { keys: [], links: [] };
  return {
    cache,
    key: address.key,
    variant: address.variant,
    slot: address.slot,
    id,
    position,
    startedAt,
    createdAt,
    sources,
    cohortId: cohort ?? undefined,
    cursor: rowId + key,
  };
}

export function parseCursor(cursor: string): { rowId: string; key: string } {
  return { rowId: cursor.slice(0, 36), key: cursor.slice(36) };
}

/** The members of one cohort share their list of keys, and all go by the write of the first. */
function cohortIdOf({ cohort, id }: EntryRecord): string | undefined {
  if (cohort.length === 0) return undefined;
  if (!cohortIds.has(cohort)) cohortIds.set(cohort, digest(id));
  return cohortIds.get(cohort);
}
