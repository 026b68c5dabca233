import { setTimeout as sleep } from 'node:timers/promises';
import type { MigrationSet } from '@keytracker/migrations';
import { type DatabaseIntrospector, Kysely, Migrator, PostgresDialect, type PostgresPool, sql } from 'kysely';
import pg from 'pg';
import { type Database, resultOf } from '../connection/database.js';
import { withDeadline } from '../connection/deadline.js';

const TIMEOUT_MS = 10 * 60_000;

/** The scripts of a set that have not run. Those of a newer release do not count: its schema serves this one too. */
export async function pendingMigrations(database: Database, { table, scripts }: MigrationSet): Promise<string[]> {
  const exists = await database.run(
    () => sql<boolean>`select exists (
      select from pg_catalog.pg_tables where schemaname = ${database.options.schema} and tablename = ${table})::text`,
  );
  const done = exists
    ? await database.run((schema) => sql<string[] | null>`select json_agg(name)::text from ${schema}.${sql.id(table)}`)
    : null;
  return Object.keys(scripts).filter((name) => !done?.includes(name));
}

/** Runs the sets in one transaction, under a lock that makes processes which start together take turns. */
export async function migrate(database: Database, sets: readonly MigrationSet[]): Promise<void> {
  const { schema, timeout } = database.options;
  await database.withClient(TIMEOUT_MS, async (client) => {
    const pid = await withDeadline(timeout, begin(client, schema));
    const finished = new AbortController();
    await Promise.race([runSets(client, schema, sets), watchSession(database, pid, finished.signal)]).finally(() =>
      finished.abort(),
    );
  });
}

/** Gives the pid of the transaction's session. */
async function begin(client: pg.ClientBase, schema: string): Promise<number> {
  await client.query(`begin isolation level read committed;
    set local idle_in_transaction_session_timeout = '10s';
    set local statement_timeout = 0;
    set local search_path = ${pg.escapeIdentifier(schema)}, pg_temp`);
  return resultOf<number>((await client.query<object>('select pg_backend_pid()::text')).rows);
}

/**
 * A script or the wait for the lock may rightly take long, so only a second connection can tell that from silence.
 * Rejects once the server has stopped answering or has ended the session.
 */
async function watchSession(database: Database, pid: number, signal: AbortSignal): Promise<void> {
  const { server, timeout } = database.options;
  for (;;) {
    await sleep(Math.min(timeout, TIMEOUT_MS), undefined, { signal });
    // The user's pool may have no second connection to give.
    if (server.pool?.options.max === 1) continue;
    const alive = await database.run(
      () => sql<boolean>`select exists (select from pg_catalog.pg_stat_activity where pid = ${pid})::text`,
    );
    if (!alive) throw new Error('the session that ran the migrations has ended');
  }
}

async function runSets(client: pg.ClientBase, schema: string, sets: readonly MigrationSet[]): Promise<void> {
  await client.query(`select pg_advisory_xact_lock(hashtextextended('keytracker migrations', 0))`);
  const db = new Kysely<never>({ dialect: new OneSessionDialect(client, schema) });
  for (const set of sets) await runSet(db, schema, set);
  await client.query('commit');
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
  readonly #client: pg.ClientBase;
  readonly #schema: string;

  constructor(client: pg.ClientBase, schema: string) {
    const session = { query: client.query.bind(client), release: () => {} };
    super({ pool: { connect: async () => session, end: async () => {} } as PostgresPool });
    this.#client = client;
    this.#schema = schema;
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
