import type { Confinement } from './confinement.js';
import type { Dependency } from './dependencies.js';
import type { Rows } from './effect.js';
import type { ResultValue, Value } from './query.js';

/** Past this many values, one mention of a table follows all its rows. An entry holds only so many trackers. */
const MOST_VALUES = 500;
const WHOLE_NUMBER = /^[+-]?\d+$/;
const SIMPLE_ARRAY = /^\{(?:[\w.-]+(?:,[\w.-]+)*)?\}$/;
const CLOCK_WORD =
  /(?:^|[,{[("])[\s\d:.]*(?:now|today|tomorrow|yesterday)(?:\s*$|\s+(?:at\s+)?(?:\d|allballs)|[,}\])"])/i;
const LONGEST_TIME = 100;

/** The values of a list that was written in the text, as `IN (1, 2, 3)`. They stand where one parameter does. */
export class InlinedList {
  constructor(readonly items: readonly string[]) {}
}

/** Whether it is a text such as `now`, which as a time is another at each reading. */
export function namesTheClock(value: unknown): boolean {
  if (typeof value === 'string') return value.length <= LONGEST_TIME && CLOCK_WORD.test(value);
  if (value instanceof InlinedList) return value.items.some(namesTheClock);
  return Array.isArray(value) && value.some((item) => typeof item === 'string' && namesTheClock(item));
}

/** Adds the ids of the rows that a dependency stands for, with these parameters. */
export function addRowTags(ids: Set<string>, dependency: Dependency, params: readonly unknown[], result?: Rows): void {
  const { table, confinement } = dependency;
  const confined = confinement && valueTags(dependency, confinement, params, result);
  for (const id of confined ?? [table.tags.anyRow]) ids.add(id);
}

function valueTags(
  { table }: Dependency,
  confinement: Confinement,
  params: readonly unknown[],
  result: Rows | undefined,
): string[] | undefined {
  const ids: string[] = [];
  for (const { column, values } of confinement) {
    for (const value of values) {
      const items = itemsOf(value, params, result);
      if (items === undefined || ids.length + items.length > MOST_VALUES) return undefined;
      for (const item of items) {
        // Nothing equals a null.
        if (item === null || item === undefined) continue;
        if (typeof item !== 'string' && typeof item !== 'number' && typeof item !== 'bigint') return undefined;
        const text = String(item);
        const id =
          'whole' in value && value.whole && !WHOLE_NUMBER.test(text) ? undefined : table.tags.value(column, text);
        if (id === undefined) return undefined;
        ids.push(id);
      }
    }
  }
  return ids;
}

function itemsOf(value: Value, params: readonly unknown[], result: Rows | undefined): readonly unknown[] | undefined {
  if ('output' in value) return result && shownIn(result, value);
  if ('param' in value && value.param > params.length) return undefined;
  const given = 'param' in value ? params[value.param - 1] : value.literal;
  if (!value.list) return given instanceof InlinedList ? given.items : [given];
  if (Array.isArray(given)) return given as unknown[];
  if (typeof given !== 'string' || !SIMPLE_ARRAY.test(given)) return undefined;
  return given === '{}' ? [] : given.slice(1, -1).split(',');
}

function shownIn({ fields, rows }: Rows, { output, hiddenByNull }: ResultValue): unknown[] | undefined {
  const index = fields.findIndex((field) => field.name === output);
  if (index < 0 || index !== fields.findLastIndex((field) => field.name === output)) return undefined;
  const items = new Set<unknown>();
  for (const row of rows) {
    const item: unknown = Array.isArray(row) ? row[index] : (row as Record<string, unknown>)[output];
    // A parser of the app's may have rounded a bigint.
    if (item === undefined || (typeof item === 'number' && !Number.isSafeInteger(item))) return undefined;
    if (item === null && hiddenByNull) return undefined;
    items.add(item);
  }
  return [...items];
}
