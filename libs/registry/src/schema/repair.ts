import { ConfigurationError } from '@keytracker/core';
import type { MigrationSet } from '@keytracker/migrations';
import pg from 'pg';
import type { Database } from '../connection/database.js';
import { compile, resultOf } from '../connection/statement.js';
import { type Inventory, type Run, takeInventory } from './inventory.js';
import { changeSchema, runSets } from './migrate.js';

/** What users have put in. All else is worthless in a new epoch, or comes back by itself. */
const WORTH_KEEPING = ['outbox', 'schedules', 'rule_versions'];
const DEFAULT_LEASE_MS = 3000;

export interface Repair {
  /** What was missing. Where nothing was, nothing has changed. */
  readonly dropped: readonly string[];
}

/** Makes a schema again that has lost some of its parts, in one transaction. It drops only what is ours. */
export function repair(database: Database, sets: readonly MigrationSet[]): Promise<Repair> {
  const { schema } = database.options;
  return changeSchema(database, async (client) => {
    const run: Run = async (statement) => {
      const { sql: text, parameters } = compile(statement, schema);
      return resultOf((await client.query<object>(text, [...parameters])).rows);
    };
    const inventory = await takeInventory(run, schema, sets);
    const { dropped, unknown, tables } = inventory;
    if (dropped.length === 0) return { dropped };
    if (unknown.length > 0) {
      throw new ConfigurationError(`A newer release has migrated this schema (${unknown[0]}). Repair it with that one`);
    }
    const kept = WORTH_KEEPING.filter((table) => tables.includes(table));
    // First, so that no lease is granted and no row written that the rest would miss.
    if (tables.length > 0) await client.query(`lock table ${tables.join()}`);
    const lease = await longestLease(client, tables);
    for (const table of kept) await client.query(`create temp table kept_${table} on commit drop as table ${table}`);
    await dropAll(client, inventory, sets);
    await runSets(client, schema, sets);
    for (const table of kept) await client.query(`insert into ${table} overriding system value table kept_${table}`);
    // A relay may still hold ids of the old table, and must not remove new rows by them.
    await client.query(`select setval(pg_get_serial_sequence('outbox', 'id'),
      (date_part('epoch', clock_timestamp()) * 1e6)::bigint)`);
    if (sets.some(({ table }) => table === 'migrations')) await beginEpoch(client, lease);
    return { dropped };
  });
}

async function longestLease(client: pg.ClientBase, tables: readonly string[]): Promise<number> {
  const known = [
    String(DEFAULT_LEASE_MS),
    ...(tables.includes('head')
      ? [`(select greatest(longest_lease_ms, (to_json(head) ->> 'max_lease_ms')::float8) from head)`]
      : []),
    ...(tables.includes('members') ? ['(select max(lease_ms) from members)'] : []),
  ];
  return resultOf<number>((await client.query<object>(`select greatest(${known.join()})::text`)).rows);
}

/** Never with `cascade`: where something of the user's depends on ours, Postgres names it and nothing changes. */
async function dropAll(client: pg.ClientBase, found: Inventory, sets: readonly MigrationSet[]): Promise<void> {
  const functions = (triggers: boolean): string[] =>
    found.functions
      .filter(({ isTrigger }) => isTrigger === triggers)
      .map((one) => `${pg.escapeIdentifier(one.name)}(${one.arguments})`);
  const steps = [
    ['view', found.views],
    ['function', functions(false)],
    ['table', [...found.tables, ...sets.map(({ table }) => table)]],
    ['function', functions(true)],
  ] as const;
  for (const [kind, names] of steps) if (names.length > 0) await client.query(`drop ${kind} if exists ${names.join()}`);
}

/** As one that follows another, so that invalidations wait out the leases of processes that are paused. */
async function beginEpoch(client: pg.ClientBase, lease: number): Promise<void> {
  await client.query('update head set epochs = 1, longest_lease_ms = $1, max_lease_ms = $1', [lease]);
  await client.query('select lock_epoch(current_epoch())');
}
