import { describe } from '@keytracker/core';
import { isMissingObject } from '@keytracker/registry';
import { AppDatabase } from './app-database.js';
import { type Installed, installSchema, installTriggers } from './install.js';
import { REMOVE_SCRIPT } from './script.js';
import { survey, type SurveyedTable, unknownNames } from './survey.js';

/** Longer than a running process waits, as a person has asked. Still under the default `deadlock_timeout`. */
const LOCK_PATIENCE_MS = 900;

export interface TriggerReport {
  readonly installed: boolean;
  /** Some tracked process is delivering changes. */
  readonly watched: boolean;
  /** Statements whose changes are not delivered yet. */
  readonly waiting: number;
  readonly tables: readonly {
    readonly name: string;
    readonly state: SurveyedTable['state'];
    readonly keys: readonly string[];
    /** Why it is not covered. */
    readonly reason: string | null;
  }[];
}

/** What an operator does to the triggers of one database. */
export class TriggerOperations {
  readonly #database: AppDatabase;

  /** `option` names the URL in errors. */
  constructor(url: string, option: string, timeout: number) {
    this.#database = new AppDatabase(url, option, { app: 'cli', timeout });
  }

  async install(only: readonly string[] | undefined): Promise<Installed & TriggerReport> {
    await installSchema(this.#database);
    await this.#survey(only);
    const outcome = await installTriggers(this.#database, only, LOCK_PATIENCE_MS);
    return { ...outcome, ...(await this.check(only)) };
  }

  async check(only: readonly string[] | undefined): Promise<TriggerReport> {
    try {
      const backlog = await this.#database.select<{ watched: boolean; waiting: number }>('keytracker_sql.backlog()');
      const tables = (await this.#survey(only)).map(({ schema, table, state, reported }) => ({
        name: `${schema}.${table}`,
        state,
        keys: 'keys' in reported ? reported.keys.map(([column]) => column) : [],
        reason: 'uncovered' in reported ? reported.uncovered : null,
      }));
      return { installed: true, ...backlog, tables };
    } catch (error) {
      if (isMissingObject(error)) return { installed: false, watched: false, waiting: 0, tables: [] };
      throw error;
    }
  }

  /** `wasWatched`: a tracked process is running, and may well install them again. */
  async remove(): Promise<{ wasWatched: boolean }> {
    const { watched } = await this.check(undefined);
    await this.#database.change(REMOVE_SCRIPT, LOCK_PATIENCE_MS);
    return { wasWatched: watched };
  }

  close(): Promise<void> {
    return this.#database.close();
  }

  async #survey(only: readonly string[] | undefined): Promise<SurveyedTable[]> {
    const tables = await survey(this.#database, only);
    const [unknown] = unknownNames(only, tables);
    if (unknown !== undefined) throw new TypeError(`${this.#database.title} has no table ${describe(unknown)}`);
    return tables.filter(({ state }) => state !== 'unlisted');
  }
}
