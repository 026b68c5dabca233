import { LRUCache } from 'lru-cache';
import { parseSource } from '../tags/source.js';
import { databaseTag, type Source, TableTags } from '../tags/table-tags.js';

/** With more, one invalidation of the table costs less than they would cost the log and all its readers. */
const MOST_TAGS_OF_A_TABLE = 5000;
const REMEMBERED_SOURCES = 5000;

/** For each statement, for each row, each key's value. */
type Values = readonly (readonly (readonly string[])[])[];

/** No source stands for the whole database, and no values for the whole table. */
export type Change = readonly [source: string | null, values: Values | null];

export const EVERYTHING: Change = [null, null];

const sources = new LRUCache<string, { keys: Source['keys']; tags: TableTags }>({ max: REMEMBERED_SOURCES });

/** What the changes invalidate, for apps that know the database by that name. */
export function tagsOfChanges(database: string, changes: readonly Change[]): string[] {
  const all: string[] = [];
  for (const [argument, values] of changes) {
    const source = argument === null ? undefined : sourceOf(database, argument);
    if (source === undefined) return [databaseTag(database)];
    all.push(...((values && tagsOfRows(source.tags, source.keys, values)) ?? [source.tags.table]));
  }
  return all;
}

function sourceOf(database: string, argument: string): ReturnType<typeof sources.get> {
  const identity = `${database} ${argument}`;
  if (!sources.has(identity)) {
    const source = parseSource(argument);
    if (source !== undefined) sources.set(identity, { keys: source.keys, tags: new TableTags(database, source) });
  }
  return sources.get(identity);
}

function tagsOfRows(tags: TableTags, keys: Source['keys'], values: Values): Set<string> | undefined {
  const ids = new Set([tags.anyRow]);
  const rows = values.flat();
  for (const [index, [column, kind]] of keys.entries()) {
    // An update reports an unchanged key twice, and a text costs a digest each time.
    for (const value of new Set(rows.map((row) => row[index]))) {
      // A null arrives as empty text, and equals nothing.
      if (value === '' && kind !== 'text') continue;
      const id = typeof value === 'string' ? tags.value(column, value) : undefined;
      if (id === undefined || ids.add(id).size > MOST_TAGS_OF_A_TABLE) return undefined;
    }
  }
  return ids;
}
