import type { Table } from '../catalog/catalog.js';
import { confine, type Confinement, type Trust } from './confinement.js';
import {
  and,
  type Condition,
  conjuncts,
  type Expression,
  factsOf,
  type Field,
  type Join,
  type Query,
  type Source,
  TRUE,
  usesOfSource,
} from './query.js';
import type { Shown } from './shown-by-result.js';

export interface Dependency {
  readonly table: Table;
  /** Absent where any row may matter. */
  readonly confinement: Confinement | undefined;
}

/** How the rows of a query or a source are used. */
interface Demand {
  /** Rows that fail it make no difference. */
  readonly condition: Condition;
  /** A row that comes twice makes a difference. */
  readonly repeats: boolean;
}

/** The rows on which a query's result depends: without all the others, it would be the same. */
export function dependenciesOf(root: Query, trust: Trust, shown?: Shown): Dependency[] {
  const dependencies: Dependency[] = [];

  function query(own: Query, demand: Demand, isWanted: (output: number) => boolean = () => true): void {
    const { distinct, grouped, counts, limited, entangled, expands, summary } = own.shape;
    const outputs = own.outputs.filter((_, index) => distinct || entangled || expands || isWanted(index));
    const expressions = [own.filters, own.order, ...outputs.map((output) => output.expression)];
    const condition = and(demand.condition, own.condition);
    const ofRows = and(condition, factsOf(own.from));
    expression(own.where, ofRows);
    for (const part of expressions) expression(part, summary ? demand.condition : ofRows);
    if (own.from === undefined) return;
    const repeats = !!(counts || entangled || (!distinct && !grouped && (limited || demand.repeats)));
    source(own.from, { condition, repeats }, new Set([own.where, ...expressions].flatMap((part) => [...part.uses])));
  }

  function expression(own: Expression, condition: Condition): void {
    const demand = { condition: and(condition, shown?.get(own) ?? TRUE), repeats: true };
    for (const subquery of own.subqueries) query(subquery, demand);
  }

  /** `used` grows from right to left, the only way in which an item of FROM can use another. */
  function source(own: Source, demand: Demand, used: Set<Field>): void {
    if (own.kind === 'join') return join(own, demand, used);
    if (own.kind === 'scan') {
      dependencies.push({ table: own.table, confinement: confine(own, demand.condition, trust) });
    } else if (own.kind === 'opaque') expression(own.expression, demand.condition);
    else query(own.query, demand, (index) => used.has(own.fields[index]!));
  }

  function join(own: Join, { condition, repeats }: Demand, used: Set<Field>): void {
    const { left, right } = own;
    const type = own.type === 'left' && rejectsNulls(condition, right) ? 'inner' : own.type;
    // Such a join can only repeat the rows on its left. TypeORM's DISTINCT and COUNT queries are full of them.
    if (type === 'left' && !repeats && !right.fields.some((field) => used.has(field))) {
      return source(left, { condition, repeats }, used);
    }
    for (const field of [...own.on.uses, ...usesOfSource(right)]) used.add(field);
    const matched = and(condition, own.condition);
    expression(own.on, and(matched, factsOf(left), factsOf(right)));
    const onRight = type === 'full' ? condition : and(matched, factsOf(left), shown?.get(own) ?? TRUE);
    source(right, { condition: onRight, repeats }, used);
    source(left, { condition: type === 'inner' ? and(matched, factsOf(right)) : condition, repeats }, used);
  }

  query(root, { condition: TRUE, repeats: true });
  return dependencies;
}

function rejectsNulls(condition: Condition, { fields }: Source): boolean {
  return conjuncts(condition).some((part) => {
    const columns = part.kind === 'equal' ? part.columns : part.kind === 'in' ? [part.column] : [];
    return fields.some((field) => columns.includes(field.column));
  });
}
