import type { LinkedKey } from '../api/invalidation-options.js';
import type { Address, Entry, Sources } from '../entries/entry.js';
import type { LogRow } from '../log/target.js';

/** What the registry is told of an entry: never its value. */
export type EntryRecord = Omit<Entry, 'value'>;

/** An entry as the registry lists it. */
export interface ListedEntry extends Address {
  readonly id: string;
  readonly position: number;
  readonly startedAt: number;
  readonly createdAt: number;
  /** `'many'` also where they were too long to list. */
  readonly sources: Sources | 'many';
  /** Names its cohort, if it has one. */
  readonly cohortId: string | undefined;
  /** Continues a search after this entry. */
  readonly cursor: string;
}

export interface LinkedEntry extends ListedEntry {
  readonly app: string;
  /** An invalidation of one of its trackers has covered it, and it is not swept yet. */
  readonly invalidated: boolean;
}

export interface LinkedPage {
  readonly entries: readonly LinkedEntry[];
  /** The key and pattern rows that may cover some of the entries, oldest first. */
  readonly rows: readonly LogRow[];
}

/** Finds this app's entries, of any stamp: a filter on it would leave a page without a bound on its work. */
export interface Search {
  readonly by: 'tracker' | 'cohort' | 'key' | 'prefix' | 'derived';
  readonly subject: string;
  readonly after?: string;
}

export interface SweepTurn {
  /** Oldest first. Every live process of the app has applied them. */
  readonly rows: readonly LogRow[];
  readonly epoch: string;
  /** How far the log is swept once these rows are. */
  readonly through: number;
  /** Another turn would get further. */
  readonly more: boolean;
}

export interface DriftRecord {
  readonly key: string;
  readonly trackers: readonly string[];
}

/** The registry's bookkeeping, on which validity never depends. Calls settle and reject as `LogRegistry`'s do. */
export interface LinkRegistry {
  /** Replaces the links of each entry. The slots are distinct. */
  link(entries: readonly EntryRecord[]): Promise<void>;
  /** Forgets each of these writes, unless a newer one has taken its slot. */
  unlink(entries: readonly (Address & { id: string })[]): Promise<void>;
  /** One page of a tracker's unexpired entries across apps, in an order that keeps a key's variants together. */
  linkedEntries(trackerId: string, limit: number, after: LinkedKey | LinkedEntry | undefined): Promise<LinkedPage>;
  /** Claims the app's sweep for a while. `undefined` where another process has it. */
  claimSweep(limit: number): Promise<SweepTurn | undefined>;
  prolongSweep(): Promise<void>;
  /** Gives the claim up once `restMs` have passed. With `swept`, moves the app's cursor past that turn. */
  finishSweep(swept: SweepTurn | undefined, restMs: number): Promise<void>;
  /** Up to `limit` entries for each search. The searches are all of one kind. */
  search(searches: readonly Search[], limit: number): Promise<ListedEntry[][]>;
  /** Deletes a bounded part of what has expired. Whether more is left. */
  prune(): Promise<boolean>;
  recordDrift(records: readonly DriftRecord[]): Promise<void>;
}
