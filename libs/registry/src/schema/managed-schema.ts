import { ConfigurationError, describe } from '@keytracker/core';
import type { MigrationSet } from '@keytracker/migrations';
import { sql } from 'kysely';
import type { Database, Statement } from '../connection/database.js';
import { isMissingObject } from '../connection/failures.js';
import { Lane } from '../connection/lane.js';
import { migrate, pendingMigrations } from './migrate.js';

const OLDEST_POSTGRES = 14_00_00;
const BACKGROUND_CONNECTIONS = 2;

/** Runs statements once the schema is known to be current, and checks again when a part of it goes missing. */
export class ManagedSchema {
  readonly database: Database;
  readonly #sets: readonly MigrationSet[];
  readonly #mayMigrate: boolean;
  readonly #background = new Lane(BACKGROUND_CONNECTIONS);
  #ready: Promise<void> | undefined;

  constructor(database: Database, sets: readonly MigrationSet[], mayMigrate: boolean) {
    this.database = database;
    this.#sets = sets;
    this.#mayMigrate = mayMigrate;
  }

  ready(): Promise<void> {
    return (this.#ready ??= this.#prepare().catch((error: unknown) => {
      this.#ready = undefined;
      throw error;
    }));
  }

  /** For leases, the log and the wait. */
  async run<Result>(statement: Statement<Result>): Promise<Result> {
    const ready = this.ready();
    await ready;
    try {
      return await this.database.run(statement);
    } catch (error) {
      if (!isMissingObject(error)) throw error;
      if (this.#ready === ready) this.#ready = undefined;
      await this.ready();
      return this.database.run(statement);
    }
  }

  /** For everything else. */
  runInBackground<Result>(statement: Statement<Result>): Promise<Result> {
    return this.#background.run(() => this.run(statement));
  }

  async #prepare(): Promise<void> {
    await this.#checkServer();
    const pending: string[] = [];
    for (const set of this.#sets) pending.push(...(await pendingMigrations(this.database, set)));
    if (pending.length === 0) return;
    const canWait = pending.every((name) => this.#sets.some(({ optional }) => optional?.includes(name)));
    if (canWait && !(this.#mayMigrate && (await this.#ownsSchema()))) return;
    if (this.#mayMigrate) return migrate(this.database, this.#sets);
    throw this.#refusal(
      `lacks migrations in schema ${describe(this.database.options.schema)}: ${pending.join(', ')}. ` +
        'Run them first, or leave out migrate: false',
    );
  }

  async #checkServer(): Promise<void> {
    const [version, encoding, isolation] = await this.database.run(
      () => sql<[number, string, string]>`select json_build_array(current_setting('server_version_num')::integer,
        current_setting('server_encoding'), current_setting('default_transaction_isolation'))::text`,
    );
    if (version < OLDEST_POSTGRES) throw this.#refusal('is older than Postgres 14');
    if (encoding !== 'UTF8' && encoding !== 'SQL_ASCII')
      throw this.#refusal(`has the encoding ${encoding}, and needs UTF8`);
    // A statement must see what was committed while it waited for a lock.
    if (this.database.options.role === 'registry' && !isolation.startsWith('read ')) {
      throw this.#refusal(
        `runs transactions as ${isolation}. Connect as a role with default_transaction_isolation = 'read committed'`,
      );
    }
  }

  #ownsSchema(): Promise<boolean> {
    return this.database.run(
      () => sql<boolean>`select bool_and(pg_has_role(tableowner, 'usage') and has_schema_privilege(schemaname, 'create'))::text
        from pg_catalog.pg_tables where schemaname = ${this.database.options.schema}`,
    );
  }

  #refusal(problem: string): ConfigurationError {
    const { role, server } = this.database.options;
    return new ConfigurationError(`The ${role} at ${server.label} ${problem}`);
  }
}
