import {
  ANY_VALUE,
  isHard,
  listedCandidate,
  type ListedEntry,
  type LogRow,
  NO_VALUE,
  RowIndex,
  unescapeText,
} from '@keytracker/core';
import { fromWireEntry, fromWireRows, type operatorSql } from '@keytracker/registry';
import type { ExplainedEntry } from '../types/keys.js';

export interface JudgedEntry extends Pick<ExplainedEntry, 'app' | 'trackers' | 'derived' | 'state' | 'because'> {
  readonly listed: ListedEntry;
  readonly expiresAt: number;
}

/** What the log says of each entry, by the same index that the apps' reads go by. */
export function judge({ entries, rows, now, epoch }: operatorSql.WireHeldEntries): JudgedEntry[] {
  const log = fromWireRows(rows);
  const indexes = new Map<string, RowIndex>();
  return entries.map(({ app, entry, expiresAt, derived, trackers: stored }) => {
    if (!indexes.has(app)) indexes.set(app, new RowIndex(log.filter((row) => (row.app ?? app) === app)));
    const listed = fromWireEntry(entry);
    const trackers = stored.map(unescapeText);
    const covering = (value: unknown, counts: (row: LogRow) => boolean): number | null => {
      let position: number | null = null;
      indexes.get(app)!.some(listedCandidate(listed, trackers, value), listed.position, (row) => {
        // Where the sources are not listed, the index gives a copy of a row without its position.
        if (counts(row))
          position = row.position < Infinity ? row.position : log.find(({ id }) => id === row.id)!.position;
        return position !== null;
      });
      return position;
    };
    const verdict = (): Pick<JudgedEntry, 'state' | 'because'> => {
      const hard = covering(NO_VALUE, isHard);
      if (hard !== null || epoch === null) return { state: 'invalidated', because: hard };
      if (expiresAt <= now) return { state: 'expired', because: null };
      const soft = covering(NO_VALUE, () => true);
      if (soft !== null) return { state: 'soft', because: soft };
      const possible = covering(ANY_VALUE, () => true);
      return { state: possible === null ? 'live' : 'unknown', because: possible };
    };
    return { app, listed, trackers, derived, expiresAt, ...verdict() };
  });
}

export function mayServe({ state }: JudgedEntry): boolean {
  return state !== 'invalidated' && state !== 'expired';
}
