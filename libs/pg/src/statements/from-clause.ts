import type { Alias, CommonTableExpr, JoinExpr, Node, RangeFunction, RangeVar } from 'libpg-query';
import type { Catalog, Relation, View } from '../catalog/catalog.js';
import type { Conditions } from './conditions.js';
import { listsOf } from './confinement.js';
import type { Findings } from './findings.js';
import { type Names, NO_NAMES, only, renamed, type Scope, sideBySide } from './names.js';
import {
  and,
  type Condition,
  conjuncts,
  emptyExpression,
  type Expression,
  factsOf,
  type Field,
  type Join,
  type Query,
  type Source,
  TRUE,
  use,
  usesOf,
} from './query.js';
import { defaultName, partsOf } from './syntax.js';

/** Past this, a name that many schemas have is taken to be one table for each tenant. */
const MOST_NAMESAKES = 4;

/** What a query can see from outside. */
export interface Surroundings {
  readonly scope?: Scope | undefined;
  readonly ctes?: ReadonlyMap<string, { cte: CommonTableExpr; around: Surroundings } | 'recursive'> | undefined;
  readonly inView?: boolean | undefined;
}

export interface Place extends Surroundings {
  readonly scope: Scope;
}

export interface FromContext {
  readonly catalog: Catalog;
  readonly findings: Findings;
  readonly conditions: Conditions;
  /** The names of the temporary tables that this process has made. */
  readonly temporary: ReadonlySet<string>;
  definitionOf(view: View): Node | undefined;
  query(node: Node | undefined, around: Surroundings): Query;
  expression(tree: unknown, place: Place): Expression;
}

interface Item {
  readonly source: Source;
  readonly names: Names;
}

/** `target` is the table that a write changes, which comes first and is never a CTE. */
export function bindFrom(
  nodes: readonly Node[],
  around: Surroundings,
  context: FromContext,
  target?: RangeVar,
): { source: Source | undefined; names: Names } {
  let all = target && relationItem(target, { ...around, ctes: undefined }, context);
  for (const node of nodes) {
    const next = item(node, all?.names ?? NO_NAMES, around, context);
    const source = all ? joined('inner', all.source, next.source, emptyExpression(), TRUE) : next.source;
    all = { source, names: sideBySide(all?.names ?? NO_NAMES, next.names) };
  }
  return all ?? { source: undefined, names: NO_NAMES };
}

/** `before` is what LATERAL can see. */
function item(node: Node, before: Names, around: Surroundings, context: FromContext): Item {
  const lateral = { ...around, scope: { ...before, outer: around.scope } };
  if ('RangeVar' in node) return relationItem(node.RangeVar, around, context);
  if ('JoinExpr' in node) return joinItem(node.JoinExpr, before, around, context);
  if ('RangeSubselect' in node) {
    const { subquery, alias, lateral: isLateral } = node.RangeSubselect;
    return named(subquerySource(context.query(subquery, isLateral ? lateral : around)), alias, '');
  }
  if ('RangeFunction' in node) {
    const source = opaque(context.expression(node.RangeFunction.functions, lateral));
    return named(source, node.RangeFunction.alias, functionName(node.RangeFunction));
  }
  if (!('JsonTable' in node || 'RangeTableFunc' in node)) context.findings.doubt('it samples a table');
  const { alias } = Object.values(node)[0] as { alias?: Alias };
  return named(opaque(context.expression(node, lateral)), alias, undefined);
}

function relationItem(range: RangeVar, around: Surroundings, context: FromContext): Item {
  const { schemaname: schema, relname: name = '', alias } = range;
  const definition = schema === undefined ? around.ctes?.get(name) : undefined;
  if (definition === 'recursive') return named(opaque(emptyExpression()), alias, name);
  if (definition) {
    const source = subquerySource(context.query(definition.cte.ctequery, definition.around));
    return named(source, alias, name, undefined, renamed(source.fields, definition.cte.aliascolnames));
  }
  const relations = relationsOf(range, context);
  const sources = relations.map((relation) => relationSource(relation, around, context));
  if (sources.length === 1) return named(sources[0]!, alias, name, relations[0]!.schema);
  return named(opaque({ uses: new Set(), subqueries: sources.map(allOf) }), alias, name);
}

/** Each relation that the name may mean, under any search path. */
function relationsOf({ schemaname: schema, relname: name = '' }: RangeVar, context: FromContext): readonly Relation[] {
  const { catalog, findings, temporary } = context;
  const namesakes = catalog.relations.get(name) ?? [];
  const relations = namesakes.filter((relation) => schema === undefined || relation.schema === schema);
  const ambiguous = `several schemas have a table named ${name}, and the statement does not say which it means`;
  if (schema === undefined && temporary.has(name)) findings.doubt(`${name} may be a temporary table`);
  else if (relations.length === 0 || (schema === undefined && name.startsWith('pg_'))) {
    findings.doubt(`${schema === undefined ? name : `${schema}.${name}`} is not a tracked table`);
  } else if (relations.length > MOST_NAMESAKES) findings.doubt(ambiguous);
  else if (relations.length > 1) findings.unknownInSession ??= ambiguous;
  return relations.length > MOST_NAMESAKES ? [] : relations;
}

function relationSource(relation: Relation, around: Surroundings, context: FromContext): Source {
  const { findings } = context;
  const name = `${relation.schema}.${relation.name}`;
  if (relation.kind === 'untracked') {
    findings.doubt(`${name} is not tracked, because ${relation.reason}`);
    return opaque(emptyExpression());
  }
  if (relation.kind === 'view') {
    const source = subquerySource(context.query(context.definitionOf(relation), { inView: true }));
    if (source.fields.length !== relation.columns.length)
      return opaque({ uses: new Set(), subqueries: [allOf(source)] });
    return { ...source, fields: source.fields.map(({ column }, at) => ({ name: relation.columns[at]!.name, column })) };
  }
  if (relation.rowSecurity !== 'off') {
    const reason = `${name} has row-level security, so its rows depend on who asks`;
    // A view reads as its owner.
    if (relation.rowSecurity === 'applied' || around.inView) findings.doubt(reason);
    findings.unknownInSession ??= reason;
  }
  const fields = relation.columns.map(({ name, kind, survivesDriver }) => ({ name, column: { kind, survivesDriver } }));
  return { kind: 'scan', table: relation, fields };
}

/**
 * Where filtering the result is the same as filtering the input, the fields share their columns with the query's own,
 * so that conditions pass both ways. Otherwise they only pass out. An output that is a plain column rules out an
 * aggregate without GROUP BY, which gives a row even where WHERE is false.
 */
function subquerySource(query: Query): Source {
  const { outputs, shape } = query;
  const inside = and(query.condition, factsOf(query.from));
  const open = !shape.limited && !shape.entangled && outputs.some((output) => output.column);
  const facts: Condition[] = open ? [inside] : [];
  const fields = outputs.map(({ name, column: inner }): Field => {
    const column = open && inner ? inner : { ...inner };
    if (!open && inner && !shape.entangled) {
      for (const values of listsOf(inner, conjuncts(inside))) facts.push({ kind: 'in', column, values });
    }
    return { name, column };
  });
  return { kind: 'subquery', query, fields, uses: new Set(usesOf(query)), facts: and(...facts) };
}

function joinItem(join: JoinExpr, before: Names, around: Surroundings, context: FromContext): Item {
  const left = item(join.larg!, before, around, context);
  const right = item(join.rarg!, sideBySide(before, left.names), around, context);
  const both = sideBySide(left.names, right.names);
  const place = { ...around, scope: { ...both, outer: around.scope } };
  const on = context.expression(join.quals, place);
  const conditions = [context.conditions.of(join.quals, place.scope)];

  const merged: Field[] = [];
  const shared = join.isNatural ? sharedNames(left.names, right.names) : partsOf(join.usingClause);
  const pairs = shared.map((name) => [left, right].map((side) => only(side.names.fields, name ?? '')));
  const sure = pairs.flat().every((field) => field !== undefined);
  for (const [a, b] of sure ? (pairs as [Field, Field][]) : []) {
    conditions.push(context.conditions.equal(a.column, b.column));
    const kept = join.jointype === 'JOIN_RIGHT' ? b : a;
    const same = join.jointype !== 'JOIN_FULL' && a.column.kind === b.column.kind;
    const exact = same && a.column.survivesDriver === b.column.survivesDriver;
    merged.push({ name: a.name, column: exact ? kept.column : {}, parts: exact ? [kept] : [a, b] });
    use(on, [a, b]);
  }
  if (!sure) use(on, both.fields);
  const fields = sure
    ? [...merged, ...both.fields.filter((field) => !pairs.flat().includes(field))]
    : [{ name: undefined, column: {}, parts: both.fields }];

  const [first, second] = join.jointype === 'JOIN_RIGHT' ? [right, left] : [left, right];
  const type = join.jointype === 'JOIN_INNER' ? 'inner' : join.jointype === 'JOIN_FULL' ? 'full' : 'left';
  const source = joined(type, first.source, second.source, on, and(...conditions));
  if (join.alias) return named(source, join.alias, undefined, undefined, fields);
  const using = join.join_using_alias
    ? [{ name: join.join_using_alias.aliasname, fields: sure ? merged : fields }]
    : [];
  return { source, names: { ranges: [...both.ranges, ...using], fields } };
}

/** With an `undefined` where a column whose name is not sure may be among them. */
function sharedNames(left: Names, right: Names): (string | undefined)[] {
  if ([...left.fields, ...right.fields].some((field) => field.name === undefined)) return [undefined];
  return left.fields.map(({ name }) => name).filter((name) => right.fields.some((field) => field.name === name));
}

function joined(type: Join['type'], left: Source, right: Source, on: Expression, condition: Condition): Join {
  return { kind: 'join', type, left, right, on, condition, fields: [...left.fields, ...right.fields] };
}

function named(source: Source, alias: Alias | undefined, name?: string, schema?: string, own = source.fields): Item {
  const fields = renamed(own, alias?.colnames);
  return { source, names: { ranges: [alias ? { name: alias.aliasname, fields } : { name, schema, fields }], fields } };
}

function opaque(expression: Expression): Source {
  return { kind: 'opaque', expression, fields: [{ name: undefined, column: {} }] };
}

function allOf(source: Source): Query {
  const filters = { uses: new Set(source.fields), subqueries: [] };
  const none = emptyExpression();
  return { outputs: [], from: source, where: none, condition: TRUE, filters, order: none, shape: { entangled: true } };
}

function functionName({ functions }: RangeFunction): string | undefined {
  const first = functions?.[0];
  return first && 'List' in first ? defaultName(first.List.items?.[0]) : undefined;
}
