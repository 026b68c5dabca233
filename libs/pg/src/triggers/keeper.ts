import { type Integration, Routine } from '@keytracker/core';
import type { AppDatabase } from './app-database.js';
import { installTriggers } from './install.js';

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 30_000;

/** Installs triggers from a running process, and comes back to the tables that were busy. */
export class TriggerKeeper {
  readonly #database: AppDatabase;
  readonly #only: readonly string[] | undefined;
  readonly #warnOnce: Integration['warnOnce'];
  readonly #routine = new Routine(() => this.#attempt());
  #retryIn = FIRST_RETRY_MS;
  #changes = 0;

  constructor(database: AppDatabase, only: readonly string[] | undefined, warnOnce: Integration['warnOnce']) {
    this.#database = database;
    this.#only = only;
    this.#warnOnce = warnOnce;
  }

  /** Whether it changed any. Never rejects. */
  async install(): Promise<boolean> {
    const before = this.#changes;
    await this.#routine.run();
    return this.#changes > before;
  }

  stop(): Promise<void> {
    return this.#routine.stop();
  }

  async #attempt(): Promise<number | undefined> {
    // The watch reports a database that is down.
    const outcome = await installTriggers(this.#database, this.#only).catch(() => undefined);
    this.#changes += outcome?.changed.length ?? 0;
    for (const { table, reason } of outcome?.failed.filter(({ busy }) => !busy) ?? []) {
      this.#warnOnce(
        `Could not install the triggers of ${table}: ${reason}. Run keytracker sql install as its owner, ` +
          'or leave it out with the tables option',
      );
    }
    if (outcome?.failed.every(({ busy }) => !busy)) {
      this.#retryIn = FIRST_RETRY_MS;
      return undefined;
    }
    return (this.#retryIn = Math.min(this.#retryIn * 2, LONGEST_RETRY_MS));
  }
}
