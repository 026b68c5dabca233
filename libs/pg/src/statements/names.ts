import type { ColumnRef, Node } from 'libpg-query';
import type { Field } from './query.js';
import { partsOf } from './syntax.js';

/** What some items of FROM let an expression name. */
export interface Names {
  readonly ranges: readonly Range[];
  /** For names without a table, in the order of `*`. */
  readonly fields: readonly Field[];
}

export interface Range {
  /** Absent where it is not sure. */
  readonly name: string | undefined;
  readonly schema?: string | undefined;
  readonly fields: readonly Field[];
}

/** The names of one query, and of those around it. */
export interface Scope extends Names {
  readonly outer: Scope | undefined;
}

/** `field` is absent for a whole row, and where the name may mean any of `uses`. */
export interface Meaning {
  readonly field?: Field;
  readonly uses: readonly Field[];
  /** It is certainly from the innermost query. */
  readonly own?: boolean;
}

export const NO_NAMES: Names = { ranges: [], fields: [] };

const SYSTEM_COLUMNS = new Set(['tableoid', 'xmin', 'xmax', 'cmin', 'cmax', 'ctid']);

export function sideBySide(left: Names, right: Names): Names {
  return { ranges: [...left.ranges, ...right.ranges], fields: [...left.fields, ...right.fields] };
}

/** As Postgres resolves it: the innermost query that has the name, or might have it. */
export function resolve(reference: ColumnRef, scope: Scope): Meaning {
  const parts = partsOf(reference.fields);
  const name = parts.at(-1);
  if (parts.length > 1) {
    const found = rangeOf(parts.slice(0, -1), scope);
    if (found === undefined) return anything(scope);
    const field = name === undefined ? undefined : only(found.range.fields, name);
    return field ? { field, uses: [field], own: found.own } : { uses: found.range.fields, own: found.own };
  }
  if (name === undefined) return { uses: scope.fields, own: true };
  for (let level: Scope | undefined = scope; level && !SYSTEM_COLUMNS.has(name); level = level.outer) {
    const field = only(level.fields, name);
    if (field) return { field, uses: [field], own: level === scope };
    if (level.fields.some((other) => other.name === undefined || other.name === name)) break;
  }
  return anything(scope);
}

/** With the column names of an alias, such as `t(a, b)`. */
export function renamed(fields: readonly Field[], aliases: readonly Node[] | undefined): readonly Field[] {
  if (aliases === undefined) return fields;
  const names = partsOf(aliases);
  const unsure = fields.findIndex((field) => field.name === undefined);
  return fields.map((field, index) => {
    const lost = unsure >= 0 && unsure < names.length && index >= unsure;
    return { name: lost ? undefined : (names[index] ?? field.name), column: field.column, parts: [field] };
  });
}

export function only(fields: readonly Field[], name: string): Field | undefined {
  const named = fields.filter((field) => field.name === name);
  return named.length === 1 ? named[0] : undefined;
}

function rangeOf(parts: readonly (string | undefined)[], scope: Scope): { range: Range; own: boolean } | undefined {
  const [name, schema] = [parts.at(-1), parts.at(-2)];
  for (let level: Scope | undefined = scope; level; level = level.outer) {
    const named = level.ranges.filter((range) => range.name === name);
    if (named.length === 0 && level.ranges.every((range) => range.name !== undefined)) continue;
    const [range, ...others] = named.filter((candidate) => schema === undefined || candidate.schema === schema);
    return range && others.length === 0 ? { range, own: level === scope } : undefined;
  }
  return undefined;
}

function anything(scope: Scope): Meaning {
  const own = [...scope.fields, ...scope.ranges.flatMap((range) => range.fields)];
  return { uses: scope.outer ? [...own, ...anything(scope.outer).uses] : own };
}
