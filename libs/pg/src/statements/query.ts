import type { Table } from '../catalog/catalog.js';
import type { KeyKind } from '../tags/key-values.js';

/** One SELECT, with its names resolved and its views and CTEs written out. */
export interface Query {
  readonly outputs: readonly Output[];
  readonly from: Source | undefined;
  readonly where: Expression;
  readonly condition: Condition;
  /** Whatever else decides which rows there are: GROUP BY, HAVING, LIMIT, the branches of a UNION. */
  readonly filters: Expression;
  readonly order: Expression;
  readonly shape: Shape;
}

export interface Shape {
  readonly distinct?: boolean;
  /** By GROUP BY, or certainly by an aggregate. */
  readonly grouped?: boolean;
  readonly having?: boolean;
  /** It may give a row where none passes WHERE, as `count(*)` does. */
  readonly summary?: boolean;
  /** An aggregate may tell a row from two of it. */
  readonly counts?: boolean;
  /** By LIMIT or OFFSET. */
  readonly limited?: boolean;
  readonly offset?: boolean;
  /** Rows affect one another in some further way: a window, DISTINCT ON, grouping sets, a write. */
  readonly entangled?: boolean;
  /** An output may return a set, and so drop or repeat its row. */
  readonly expands?: boolean;
}

export interface Output {
  /** Absent where it is not sure. The output may then also stand for several. */
  readonly name: string | undefined;
  readonly expression: Expression;
  /** Present where it is nothing but a column of the query's own FROM. */
  readonly column: Column | undefined;
}

/** Of an expression, only what it depends on. */
export interface Expression {
  /** Those that its subqueries use too. */
  readonly uses: Set<Field>;
  readonly subqueries: Query[];
}

/** A column as one item of FROM offers it. */
export interface Field {
  /** As for an `Output`. */
  readonly name: string | undefined;
  readonly column: Column;
  /** What a USING column is merged from. */
  readonly parts?: readonly Field[];
}

/** What conditions speak of, compared by identity. A subquery's field shares it with the field that it passes on. */
export interface Column {
  readonly kind?: KeyKind | undefined;
  readonly survivesDriver?: boolean;
}

export type Source = Scan | Subquery | Opaque | Join;

/** One mention of a table. Its fields are in the order of the table's columns. */
export interface Scan {
  readonly kind: 'scan';
  readonly table: Table;
  readonly fields: readonly Field[];
}

/** Its fields are in the order of the query's outputs. */
export interface Subquery {
  readonly kind: 'subquery';
  readonly query: Query;
  readonly fields: readonly Field[];
  readonly uses: ReadonlySet<Field>;
  /** True of each of its rows. */
  readonly facts: Condition;
}

/** Rows of which we know only what they are made from, such as those of a function. */
export interface Opaque {
  readonly kind: 'opaque';
  readonly expression: Expression;
  readonly fields: readonly Field[];
}

export interface Join {
  readonly kind: 'join';
  readonly type: 'inner' | 'left' | 'full';
  readonly left: Source;
  readonly right: Source;
  readonly on: Expression;
  readonly condition: Condition;
  readonly fields: readonly Field[];
}

/**
 * Something that follows from a condition in SQL: whatever we cannot use is left out, as if true. There is no NOT, and
 * `equal` and `in` are false for a null. So a null in place of a value never makes one true, which is why a condition
 * may be applied to either side of an outer join.
 */
export type Condition =
  | { readonly kind: 'and' | 'or'; readonly parts: readonly Condition[] }
  | { readonly kind: 'equal'; readonly columns: readonly [Column, Column] }
  | { readonly kind: 'in'; readonly column: Column; readonly values: readonly Value[] };

export type Value =
  | ({ readonly list: boolean; readonly whole: boolean } & ({ readonly literal: string } | { readonly param: number }))
  | ResultValue;

/** Every value in one column of the result. */
export interface ResultValue {
  readonly output: string;
  /** A null there hides the value that was looked for. */
  readonly hiddenByNull: boolean;
}

export const TRUE: Condition = { kind: 'and', parts: [] };

export function and(...conditions: readonly Condition[]): Condition {
  return { kind: 'and', parts: conditions.flatMap(conjuncts) };
}

export function conjuncts(condition: Condition): readonly Condition[] {
  return condition.kind === 'and' ? condition.parts : [condition];
}

export function emptyExpression(): Expression {
  return { uses: new Set(), subqueries: [] };
}

export function use(expression: Expression, fields: Iterable<Field>): void {
  for (const field of fields) {
    expression.uses.add(field);
    if (field.parts) use(expression, field.parts);
  }
}

/** All that the query and the queries in it use, which includes what they use of the queries around them. */
export function usesOf({ outputs, from, where, filters, order }: Query): Field[] {
  const expressions = [where, filters, order, ...outputs.map((output) => output.expression)];
  return [...expressions.flatMap((expression) => [...expression.uses]), ...(from ? usesOfSource(from) : [])];
}

export function usesOfSource(source: Source): Field[] {
  if (source.kind === 'scan') return [];
  if (source.kind === 'subquery') return [...source.uses];
  if (source.kind === 'opaque') return [...source.expression.uses];
  return [...source.on.uses, ...usesOfSource(source.left), ...usesOfSource(source.right)];
}

/** What is true of each row of the source. */
export function factsOf(source: Source | undefined): Condition {
  if (source?.kind === 'subquery') return source.facts;
  if (source?.kind !== 'join' || source.type === 'full') return TRUE;
  if (source.type === 'left') return factsOf(source.left);
  return and(factsOf(source.left), factsOf(source.right), source.condition);
}
