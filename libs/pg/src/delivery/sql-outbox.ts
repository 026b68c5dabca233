import { codeOf, isMissingObject } from '@keytracker/registry';
import type { AppDatabase } from '../triggers/app-database.js';
import { text, textArray } from '../triggers/literals.js';
import type { Change } from './changes.js';

/** A snapshot in which nothing is committed. */
export const BEGINNING = '1:1:';

/** How far one process has come, as snapshots: each stands for all that was committed by then. */
export interface Cursor {
  readonly generation: string | undefined;
  taken: string;
  /** Every process has it. */
  confirmed: string;
  removed: string;
}

export interface Watched {
  readonly fingerprint: string;
  /** The same for all who reach this database, until its server restarts. */
  readonly instance: string;
  readonly tookOver: boolean;
}

export interface Batch {
  readonly snapshot: string;
  readonly generation: string | null;
  readonly changes: readonly Change[];
  /** There may be no other changes: the triggers are as they were, and nobody delivers to another registry. */
  readonly complete: boolean;
  readonly removedAll: boolean;
  /** Milliseconds until the registry invalidates everything, unless a later check puts that off. */
  readonly watchedFor: number | null;
}

export interface Progress extends Pick<Batch, 'snapshot' | 'watchedFor'> {
  /** The triggers are as they were. */
  readonly reported: boolean;
  readonly delivered: boolean;
}

const INSUFFICIENT_PRIVILEGE = '42501';

/** Whether the database has answered that our schema is not there for this role. */
export function isOutOfUse(error: unknown): boolean {
  return isMissingObject(error) || codeOf(error) === INSUFFICIENT_PRIVILEGE;
}

/** The changes that triggers have reported in one database. */
export class SqlOutbox {
  /** Every name by which an app is known to call the database. Remembered, for when its state is lost. */
  readonly names: Set<string>;
  readonly #database: Pick<AppDatabase, 'select'>;

  constructor(database: Pick<AppDatabase, 'select'>, name: string) {
    this.#database = database;
    this.names = new Set([name]);
  }

  /** Reports a change of everything where the schema, the registry or the names are not what they were. */
  watch(epoch: string, bound: number): Promise<Watched> {
    return this.#database.select(`keytracker_sql.watch(${text(epoch)}, ${textArray([...this.names])}, ${bound})`);
  }

  /** Removes what is confirmed, and gives what is not taken yet. */
  async take(epoch: string, { generation, removed, confirmed, taken }: Cursor): Promise<Batch> {
    const values = [epoch, generation, removed, confirmed === removed ? undefined : confirmed, taken].map(text);
    const batch = await this.#database.select<Batch & { names: string[] | null }>(
      `keytracker_sql.take(${values.join(', ')})`,
    );
    for (const name of batch.names ?? []) this.names.add(name);
    return batch;
  }

  /** Of what was committed by `snapshot`, or else by now. */
  progress(snapshot?: string): Promise<Progress> {
    return this.#database.select(`keytracker_sql.progress(${text(snapshot)})`);
  }
}
