import type { Coverage } from '../tags/coverage.js';
import { databaseTag } from '../tags/table-tags.js';
import type { Catalog, Relation } from './catalog.js';
import { CATALOG_QUERY, type CatalogRows, type RelationRow } from './catalog-query.js';
import { routinesOf } from './routines.js';

export interface CatalogClient {
  query(text: string): Promise<unknown>;
}

const NOT_TABLES: Readonly<Record<string, string>> = {
  m: 'it is a materialized view',
  f: 'it is a foreign table',
  S: 'it is a sequence',
};

/** `name` is the database's in tags. */
export async function loadCatalog(client: CatalogClient, name: string, coverage: Coverage): Promise<Catalog> {
  const results = (await client.query(CATALOG_QUERY)) as { rows: { catalog: string }[] }[];
  const rows = JSON.parse(results.at(-1)!.rows[0]!.catalog) as CatalogRows;
  const relations = new Map<string, Relation[]>();
  for (const row of rows.relations) {
    if (!relations.has(row.name)) relations.set(row.name, []);
    relations.get(row.name)!.push(relationOf(row, coverage));
  }
  return { databaseTag: databaseTag(name), relations, ...routinesOf(rows) };
}

function relationOf(row: RelationRow, coverage: Coverage): Relation {
  const columns = row.columns.map((column) => ({ ...column, kind: column.kind ?? undefined }));
  const named = { schema: row.schema, name: row.name, columns };
  if (row.temporary) return { ...named, kind: 'untracked', reason: 'a session has a temporary table of that name' };
  if (row.definition !== null) return { ...named, kind: 'view', definition: row.definition };
  const tags = coverage.get(row.oid) ?? { uncovered: NOT_TABLES[row.kind] ?? 'it has no triggers' };
  if ('uncovered' in tags) return { ...named, kind: 'untracked', reason: tags.uncovered };
  return { ...named, kind: 'table', tags, rowSecurity: row.rowSecurity };
}
