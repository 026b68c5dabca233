import { describe } from '@keytracker/core';
import type { Coverage } from '../tags/coverage.js';
import { parseSource } from '../tags/source.js';
import { type Source, TableTags } from '../tags/table-tags.js';
import type { AppDatabase } from './app-database.js';
import { textArray } from './literals.js';

/** A table with its partitions and children. */
export interface SurveyedTable {
  readonly schema: string;
  readonly table: string;
  readonly oids: readonly number[];
  /** `outdated` triggers report every change, but not by the keys that the table has now. */
  readonly state: 'covered' | 'outdated' | 'missing' | 'unlisted' | 'impossible';
  /** What reads can rely on, or why there is nothing. */
  readonly reported: Source | { readonly uncovered: string };
}

interface Family extends Pick<SurveyedTable, 'schema' | 'table' | 'oids'> {
  readonly listed: boolean;
  readonly obstacle: string | null;
  readonly spellable: Source['keys'];
  readonly wanted: string;
  /** The argument that the triggers of all its members have. */
  readonly installed: string | null;
}

export function checkTables(tables: readonly string[] | undefined): readonly string[] | undefined {
  const isName = (name: unknown): boolean => typeof name === 'string' && /^[^\0]+$/.test(name);
  if (tables === undefined || (Array.isArray(tables) && tables.length > 0 && tables.every(isName))) return tables;
  throw new TypeError(`tables must be a list of names such as 'people' or 'audit.events'; got ${describe(tables)}`);
}

export async function survey(
  database: Pick<AppDatabase, 'select'>,
  only: readonly string[] | undefined,
): Promise<SurveyedTable[]> {
  const families = await database.select<Family[]>(`
    select coalesce(json_agg(family order by schema, "table"), '[]') from (
      select root_schema as schema, root_name as "table", array_agg(relation::bigint) as oids, obstacle, spellable, wanted,
        keytracker_sql.is_listed(${textArray(only)}, root_schema, root_name) as listed,
        case when count(installed) = count(*) and count(distinct installed) = 1 then min(installed) end as installed
      from keytracker_sql.tables() group by root_schema, root_name, obstacle, spellable, wanted
    ) family`);
  return families.map((family) => ({
    schema: family.schema,
    table: family.table,
    oids: family.oids,
    ...judge(family),
  }));
}

function judge({ listed, obstacle, spellable, wanted, installed }: Family): Pick<SurveyedTable, 'state' | 'reported'> {
  if (!listed) return { state: 'unlisted', reported: { uncovered: 'the tables option leaves it out' } };
  if (obstacle !== null) return { state: 'impossible', reported: { uncovered: obstacle } };
  const source = installed === null ? undefined : parseSource(installed);
  if (source === undefined)
    return { state: 'missing', reported: { uncovered: 'its triggers are missing or disabled' } };
  // A column may have changed its type or collation since.
  const keys = source.keys.filter(([column, kind]) => spellable.some((now) => now[0] === column && now[1] === kind));
  return { state: installed === wanted ? 'covered' : 'outdated', reported: { ...source, keys } };
}

export function coverageOf(database: string, tables: readonly SurveyedTable[]): Coverage {
  return new Map(
    tables.flatMap(({ oids, reported }) => {
      const cover = 'uncovered' in reported ? reported : new TableTags(database, reported);
      return oids.map((oid) => [oid, cover] as const);
    }),
  );
}

/** Those of the names that no table has. */
export function unknownNames(only: readonly string[] | undefined, tables: readonly SurveyedTable[]): string[] {
  const known = new Set(tables.flatMap(({ schema, table }) => [table, `${schema}.${table}`]));
  return only?.filter((name) => !known.has(name)) ?? [];
}
