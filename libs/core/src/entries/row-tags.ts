import type { Tag } from './tag.js';

/** `shop.people(id=7)` and `shop.people(*)`. A tracker that is made by hand would have such an argument in quotes. */
const ROWS = /\((?:\*|[^"(),]+=[^"(),]+)\)$/;

export function namesRows(id: string): boolean {
  return ROWS.test(id);
}

/** The tags that statements gave. Those of tables and databases look like any tracker without arguments. */
export function sqlTagsIn(tags: readonly Tag[]): Tag[] {
  return tags.some(({ id }) => namesRows(id)) ? tags.filter(({ id }) => id.endsWith('()') || namesRows(id)) : [];
}

/** With `shop.people(*)`, which any change of the table invalidates, in place of all the values of its keys. */
export function widened(tags: readonly Tag[]): Tag[] {
  const tables = new Set<string>();
  const others = tags.filter(({ id }) => !namesRows(id) || !tables.add(`${id.slice(0, id.indexOf('('))}(*)`));
  return [...others, ...[...tables].map((id) => ({ id, filter: undefined }))];
}
