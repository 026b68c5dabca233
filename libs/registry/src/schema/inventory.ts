import type { MigrationSet } from '@keytracker/migrations';
import { sql } from 'kysely';
import type { Statement } from '../connection/statement.js';
import { type Declared, declaredBy } from './declared.js';

export type Run = <Result>(statement: Statement<Result>) => Promise<Result>;

export interface StoredFunction {
  readonly name: string;
  readonly arguments: string;
  readonly body: string;
  readonly isTrigger: boolean;
}

/** What a schema holds of ours. It may be shared with an app, so a name alone does not make a thing ours. */
export interface Inventory {
  /** The scripts that are not noted as run. */
  readonly pending: readonly string[];
  /** Those of a newer release, whose schema serves this one too. */
  readonly unknown: readonly string[];
  /** What a script has made and somebody has dropped. Empty where the schema is whole, however old. */
  readonly dropped: readonly string[];
  readonly tables: readonly string[];
  readonly views: readonly string[];
  readonly functions: readonly StoredFunction[];
}

/** A test's clean-up may empty every table that it finds. */
const SINGLE_ROWS = ['head', 'outbox_identity'];

interface Catalog {
  /** Tables and views, with their columns. */
  readonly relations: Readonly<Record<string, readonly string[] | null>> | null;
  readonly functions: readonly StoredFunction[] | null;
}

export async function takeInventory(run: Run, schema: string, sets: readonly MigrationSet[]): Promise<Inventory> {
  const first = await read(run, schema, sets);
  // A migration that commits between two of its statements looks like damage.
  return first.dropped.length === 0 ? first : read(run, schema, sets);
}

async function read(run: Run, schema: string, sets: readonly MigrationSet[]): Promise<Inventory> {
  const scripts = sets.flatMap(({ table, scripts }) =>
    Object.entries(scripts).map(([name, text]) => ({ name, ledger: table, ...declaredBy(text) })),
  );
  const names = scripts.flatMap(({ tables, views, functions }) => [
    ...tables.keys(),
    ...views,
    ...functions.map(({ name }) => name),
  ]);
  const catalog = await run(readCatalog(schema, [...names, ...sets.map(({ table }) => table)]));
  const relations = new Map(Object.entries(catalog.relations ?? {}));
  const stored = catalog.functions ?? [];
  const done: string[] = [];
  for (const { table } of sets) if (relations.has(table)) done.push(...((await run(readLedger(table))) ?? []));

  const found = { tables: [] as string[], views: [] as string[], functions: [] as StoredFunction[] };
  const dropped = new Set<string>();
  const madeBy = ({ functions }: Declared): StoredFunction[] =>
    stored.filter((one) => functions.some(({ name, body }) => name === one.name && body === one.body));
  for (const [index, declared] of scripts.entries()) {
    const { name: script, ledger, tables, views, functions } = declared;
    // Scripts run in order, so any trace of a later one shows that this one ran too.
    const fromHere = scripts.slice(index).filter((other) => other.ledger === ledger);
    if (!fromHere.some((other) => done.includes(other.name) || madeBy(other).length > 0)) continue;
    if (!done.includes(script)) dropped.add(relations.has(ledger) ? `a row of ${ledger}` : ledger);
    found.functions.push(...madeBy(declared));
    for (const [table, columns] of tables) {
      if (columns.every((column) => relations.get(table)?.includes(column))) found.tables.push(table);
      else dropped.add(table);
    }
    for (const view of views) {
      if (relations.has(view)) found.views.push(view);
      else dropped.add(view);
    }
    for (const { name } of functions) if (!stored.some((one) => one.name === name)) dropped.add(`${name}()`);
  }
  for (const table of SINGLE_ROWS.filter((name) => found.tables.includes(name))) {
    if (!(await run(hasRow(table)))) dropped.add(`the row of ${table}`);
  }
  return {
    ...found,
    pending: scripts.map(({ name }) => name).filter((name) => !done.includes(name)),
    unknown: done.filter((name) => !scripts.some((script) => script.name === name)),
    dropped: [...dropped],
  };
}

function readCatalog(schema: string, names: readonly string[]): Statement<Catalog> {
  return () => sql`
    with home as (select oid from pg_catalog.pg_namespace where nspname = ${schema})
    select json_build_object(
      'relations', (
        select json_object_agg(relname, (
          select json_agg(attname) from pg_catalog.pg_attribute where attrelid = class.oid and not attisdropped))
        from pg_catalog.pg_class class
        where relnamespace = (table home) and relkind in ('r', 'p', 'v') and relname = any (${names}::name[])),
      'functions', (
        select json_agg(json_build_object('name', proname, 'arguments', pg_get_function_identity_arguments(oid),
          'body', prosrc, 'isTrigger', prorettype = 'trigger'::regtype))
        from pg_catalog.pg_proc where pronamespace = (table home) and proname = any (${names}::name[])))::text`;
}

function hasRow(table: string): Statement<boolean> {
  return (schema) => sql`select exists (select from ${schema}.${sql.id(table)})::text`;
}

function readLedger(table: string): Statement<string[] | null> {
  return (schema) => sql`select json_agg(name)::text from ${schema}.${sql.id(table)}`;
}
