import {
  type Address,
  addressFromParts,
  digest,
  discardAt,
  type EntryRecord,
  escapeText,
  type ListedEntry,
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
];

const cohortIds = new WeakMap<readonly string[], string>();

export function toWireWrite({ key, cache, variant, id }: Address & { id: string }): object {
  return { key: escapeText(key), cache, variant: JSON.stringify(variant), write: id };
}

export function toWireRecord(record: EntryRecord): object {
  return Object.assign(toWireWrite(record), {
    position: record.position,
    started: record.startedAt,
    created: record.createdAt,
    expires: discardAt(record),
    derived: record.sources === 'many' || record.sources.keys.length > 0,
    cohort: cohortIdOf(record),
    trackers: record.links.map(escapeText),
  });
}

export function fromWireEntry(wire: WireEntry): ListedEntry {
  const [rowId, key, cache, variant, id, position, startedAt, createdAt, cohort] = wire;
  const address = addressFromParts(cache, unescapeText(key), JSON.parse(variant) as VariantPairs);
  return { ...address, id, position, startedAt, createdAt, cohortId: cohort ?? undefined, cursor: rowId + key };
}

export function parseCursor(cursor: string): { rowId: string; key: string } {
  return { rowId: cursor.slice(0, 36), key: cursor.slice(36) };
}

/** The members of one cohort share their list of keys and their time. */
function cohortIdOf({ cohort, createdAt }: EntryRecord): string | undefined {
  if (cohort.length === 0) return undefined;
  if (!cohortIds.has(cohort)) cohortIds.set(cohort, digest(JSON.stringify([createdAt, cohort])));
  return cohortIds.get(cohort);
}
