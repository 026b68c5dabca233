import { clearTimeout, messageOf, setTimeout } from '@keytracker/core';
import type { MigrationSet } from '@keytracker/migrations';
import {
  type DatabaseIntrospector,
  type DialectAdapter,
  Kysely,
  Migrator,
  PostgresAdapter,
  PostgresDialect,
  type PostgresPool,
  sql,
} from 'kysely';
import pg from 'pg';
import type { Database } from '../connection/database.js';
import { withDeadline } from '../connection/deadline.js';
import { codeOf, setupFault } from '../connection/failures.js';
import { backendPid } from '../connection/pooler.js';

const TIMEOUT_MS = 10 * 60_000;
const DEADLOCK = '40P01';
const LOCK_TIMEOUT = '55P03';
const SESSION_ENDED = /idle-in-transaction|encountered a connection error/;
const MOST_ATTEMPTS = 5;

export function migrate(database: Database, sets: readonly MigrationSet[], lease = 0): Promise<void> {
  return changeSchema(database, async (client) => {
    await client.query(`select set_config('keytracker.lease', $1, true)`, [lease]);
    await runSets(client, database.options.schema, sets);
  });
}

/** Runs `work` in one transaction, under a lock that makes processes which start together take turns. */
export async function changeSchema<T>(database: Database, work: (client: pg.ClientBase) => Promise<T>): Promise<T> {
  const { schema, timeout } = database.options;
  const transact = async (client: pg.ClientBase): Promise<T> => {
    await client.query(`select pg_advisory_xact_lock(hashtextextended('keytracker migrations', 0))`);
    // Every app's statements queue behind one that waits for a table, as it would for the whole of a backup.
    await client.query(`set local lock_timeout = '2s'`);
    const result = await work(client);
    await client.query('commit');
    return result;
  };
  for (let attempt = 1; ; attempt++) {
    try {
      return await database.withClient(TIMEOUT_MS, async (client) => {
        const pid = await withDeadline(timeout, begin(client, schema));
        return whileSessionLives(database, pid, transact(client));
      });
    } catch (error) {
      if (codeOf(error) === LOCK_TIMEOUT) {
        const problem = 'cannot be changed now: a long transaction, such as a backup, holds one of its tables';
        throw setupFault(`${database.title} ${problem}`, (error as Error).cause as Error);
      }
      // Running apps take the tables in other orders.
      if (codeOf(error) === DEADLOCK && attempt < MOST_ATTEMPTS) continue;
      // An event loop that was busy for too long has had its idle transaction ended.
      if (attempt > 1 || !SESSION_ENDED.test(messageOf(error))) throw error;
    }
  }
}

/** Gives the pid of the transaction's session. */
async function begin(client: pg.ClientBase, schema: string): Promise<number> {
  await client.query(`begin isolation level read committed;
    set local idle_in_transaction_session_timeout = '10s';
    set local statement_timeout = 0;
    set local search_path = ${pg.escapeIdentifier(schema)}, pg_temp`);
  return backendPid(client);
}

/**
 * A script or the wait for the lock may rightly take long, so only a second connection can tell that from silence.
 * Rejects once the server has stopped answering or has ended the session.
 */
async function whileSessionLives<T>(database: Database, pid: number, work: Promise<T>): Promise<T> {
  const { server, timeout } = database.options;
  // The user's pool may have no second connection to give.
  if (server.pool?.options.max === 1) return work;
  let timer: NodeJS.Timeout | undefined;
  let finished = false;
  const watch = async (): Promise<T> => {
    while (!finished) {
      await new Promise((resolve) => (timer = setTimeout(resolve, Math.min(timeout, TIMEOUT_MS))));
      const alive = await database.run(
        () => sql<boolean>`select exists (select from pg_catalog.pg_stat_activity where pid = ${pid})::text`,
      );
      if (!alive) throw new Error('the session that ran the migrations has ended');
    }
    return work;
  };
  try {
    return await Promise.race([work, watch()]);
  } finally {
    finished = true;
    clearTimeout(timer);
  }
}

/** Within `changeSchema`. */
export async function runSets(client: pg.ClientBase, schema: string, sets: readonly MigrationSet[]): Promise<void> {
  const dialect = new OneSessionDialect(client, schema);
  const db = new Kysely<never>({ dialect });
  try {
    for (const set of sets) await runSet(db, schema, set);
  } catch (error) {
    throw dialect.failures[0] ?? error;
  }
}

async function runSet(db: Kysely<never>, schema: string, { table, scripts }: MigrationSet): Promise<void> {
  const migrations = Object.fromEntries(
    Object.entries(scripts).map(([name, script]) => [
      name,
      { up: async () => void (await sql.raw(script).execute(db)) },
    ]),
  );
  const migrator = new Migrator({
    db,
    provider: { getMigrations: async () => migrations },
    migrationTableSchema: schema,
    migrationTableName: table,
    migrationLockTableName: 'migrations_lock',
    disableTransactions: true,
  });
  // A newer release may have been here while we waited for the lock, and Kysely refuses names that it does not know.
  if ((await migrator.getMigrations()).every(({ executedAt }) => executedAt !== undefined)) return;
  const { error } = await migrator.migrateToLatest();
  if (error !== undefined) throw error as Error;
}

/** Runs everything on one client, and looks only at our schema: Kysely's own look reads every column in the database. */
class OneSessionDialect extends PostgresDialect {
  /** Only the first names the cause: Kysely goes on after it, and hears that the transaction is aborted. */
  readonly failures: readonly unknown[];
  readonly #client: pg.ClientBase;
  readonly #schema: string;

  constructor(client: pg.ClientBase, schema: string) {
    const failures: unknown[] = [];
    const query = (text: string, values: unknown[]): Promise<unknown> =>
      client.query(text, values).catch((error: unknown) => {
        failures.push(error);
        throw error;
      });
    const session = { query, release: () => {} };
    super({ pool: { connect: async () => session, end: async () => {} } as PostgresPool });
    this.failures = failures;
    this.#client = client;
    this.#schema = schema;
  }

  /** Without Kysely's lock, which an app's own migrations share, and which sets `lock_timeout` to an hour. */
  override createAdapter(): DialectAdapter {
    const nothing = async (): Promise<void> => {};
    return Object.assign(new PostgresAdapter(), { acquireMigrationLock: nothing, releaseMigrationLock: nothing });
  }

  override createIntrospector(): DatabaseIntrospector {
    const names = async (text: string): Promise<{ name: string }[]> =>
      (await this.#client.query<{ name: string }>(text, [this.#schema])).rows;
    const getTables: DatabaseIntrospector['getTables'] = async () => {
      const tables = await names('select tablename as name from pg_catalog.pg_tables where schemaname = $1');
      return tables.map(({ name }) => ({ name, schema: this.#schema, isView: false, columns: [] }));
    };
    return {
      getSchemas: () => names('select nspname as name from pg_catalog.pg_namespace where nspname = $1'),
      getTables,
      getMetadata: async () => ({ tables: await getTables() }),
    };
  }
}
