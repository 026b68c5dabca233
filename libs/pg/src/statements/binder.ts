import type { A_Expr, ColumnRef, Node, ResTarget, SelectStmt, SubLink, WithClause } from 'libpg-query';
import type { Conditions } from './conditions.js';
import { bindFrom, type FromContext, type Place, type Surroundings } from './from-clause.js';
import { resolve } from './names.js';
import { emptyExpression, type Expression, type Output, type Query, use, usesOf } from './query.js';
import { shapeOf } from './shape.js';
import { defaultName, partsOf, walk } from './syntax.js';

/** CTEs and views are written out at each mention, which could double at each level. */
const MOST_QUERIES = 500;
const WRITES = ['InsertStmt', 'UpdateStmt', 'DeleteStmt', 'MergeStmt'];

export type BinderContext = Omit<FromContext, 'query' | 'expression'>;

/** The parts that INSERT, UPDATE, DELETE and MERGE have among them. */
interface Write {
  readonly relation?: object;
  readonly withClause?: WithClause;
  readonly fromClause?: Node[];
  readonly usingClause?: Node[];
  readonly sourceRelation?: Node;
  readonly selectStmt?: Node;
  readonly whereClause?: Node;
}

/** Turns parse trees into `Query`s. */
export class Binder {
  readonly #context: FromContext;
  readonly #conditions: Conditions;
  #queries = 0;

  constructor(context: BinderContext) {
    this.#conditions = context.conditions;
    this.#context = {
      ...context,
      query: (node, around) => this.query(node, around),
      expression: (tree, place) => this.#expression(tree, place),
    };
  }

  query(node: Node | undefined, around: Surroundings): Query {
    if (++this.#queries > MOST_QUERIES) throw new RangeError(`it has over ${MOST_QUERIES} subqueries`);
    if (node && 'SelectStmt' in node) return this.#select(node.SelectStmt, around);
    const [kind, write] = Object.entries(node ?? {})[0] ?? [];
    if (!WRITES.includes(kind!)) throw new RangeError('it has a query of a kind that is not known');
    return this.#write(write as Write, around);
  }

  #select(select: SelectStmt, outside: Surroundings): Query {
    const { withClause, fromClause, targetList, larg, rarg, whereClause, ...clauses } = select;
    const { sortClause, groupClause, distinctClause, ...rest } = clauses;
    const filters = emptyExpression();
    const around = this.#with(withClause, outside, filters);
    const { source, names } = bindFrom(fromClause ?? [], around, this.#context);
    const place = { ...around, scope: { ...names, outer: around.scope } };
    const branches = larg && rarg ? [larg, rarg].map((side) => this.query({ SelectStmt: side }, around)) : [];
    for (const branch of branches) include(filters, branch);

    const outputs = targetList?.flatMap((target) =>
      this.#outputs((target as { ResTarget: ResTarget }).ResTarget, place),
    );
    const order = emptyExpression();
    this.#expression(rest, place, filters);
    this.#keys([...(groupClause ?? []), ...(distinctClause ?? [])], outputs ?? [], place, filters);
    this.#keys(sortClause ?? [], outputs ?? [], place, order);
    const unlisted = branches[0]?.outputs.map(({ name }) => name) ?? (select.valuesLists ? [undefined] : []);
    return {
      outputs: outputs ?? unlisted.map((name) => ({ name, expression: emptyExpression(), column: undefined })),
      from: source,
      where: this.#expression(whereClause, place),
      condition: this.#conditions.of(whereClause, place.scope),
      filters,
      order,
      shape: shapeOf(select, outputs ?? [], outside.scope === undefined, this.#context.catalog),
    };
  }

  /** What it returns and how many rows it counts depend on the rows that it looks for. */
  #write(write: Write, outside: Surroundings): Query {
    const { relation, withClause, fromClause, usingClause, sourceRelation, selectStmt, whereClause, ...rest } = write;
    const filters = emptyExpression();
    const around = this.#with(withClause, outside, filters);
    const items = [...(fromClause ?? usingClause ?? []), ...(sourceRelation ? [sourceRelation] : [])];
    const { source, names } = bindFrom(items, around, this.#context, relation);
    const place = { ...around, scope: { ...names, outer: around.scope } };
    if (selectStmt) include(filters, this.query(selectStmt, around));
    this.#expression(rest, place, filters);
    use(filters, source?.fields ?? []);
    return {
      outputs: [{ name: undefined, expression: emptyExpression(), column: undefined }],
      from: source,
      where: this.#expression(whereClause, place),
      condition: this.#conditions.of(whereClause, place.scope),
      filters,
      order: emptyExpression(),
      shape: { entangled: true },
    };
  }

  /** Recursive CTEs cannot be written out, so the query that has them depends on all that they read. */
  #with(clause: WithClause | undefined, outside: Surroundings, filters: Expression): Surroundings {
    const ctes = (clause?.ctes ?? []).flatMap((node) => ('CommonTableExpr' in node ? [node.CommonTableExpr] : []));
    let around = outside;
    for (const cte of ctes) {
      const definition = clause?.recursive ? 'recursive' : { cte, around };
      around = { ...around, ctes: new Map(around.ctes).set(cte.ctename!, definition) };
    }
    if (clause?.recursive) for (const cte of ctes) include(filters, this.query(cte.ctequery, around));
    return around;
  }

  #outputs({ name, val }: ResTarget, place: Place): Output[] {
    if (val && 'ColumnRef' in val) {
      const { field, uses, own } = resolve(val.ColumnRef, place.scope);
      const star = partsOf(val.ColumnRef.fields).at(-1) === undefined;
      const fields = star && own !== undefined ? uses : field && [{ ...field, name: name ?? field.name }];
      if (fields) {
        return fields.map((shown, index) => {
          const expression = emptyExpression();
          use(expression, [uses[index]!]);
          return { name: shown.name, expression, column: own && shown.name !== undefined ? shown.column : undefined };
        });
      }
    }
    const expands = val && ('ColumnRef' in val || 'A_Indirection' in val) && endsInStar(val);
    const expression = this.#expression(val, place);
    return [{ name: expands ? undefined : (name ?? defaultName(val)), expression, column: undefined }];
  }

  /** ORDER BY, GROUP BY and DISTINCT ON may also name an output, or give its position. */
  #keys(keys: readonly Node[], outputs: readonly Output[], place: Place, into: Expression): void {
    const unsure = outputs.some((output) => output.name === undefined);
    for (const key of keys) {
      const node = 'SortBy' in key ? key.SortBy.node! : key;
      let meant: readonly Output[] = 'GroupingSet' in node || 'RowExpr' in node ? outputs : [];
      if ('A_Const' in node) {
        const position = node.A_Const.ival?.ival ?? 0;
        meant = unsure ? outputs : outputs.slice(position - 1, position);
      } else if ('ColumnRef' in node && node.ColumnRef.fields?.length === 1) {
        meant = outputs.filter(({ name }) => name === undefined || name === defaultName(node));
      }
      for (const { expression } of meant) {
        use(into, expression.uses);
        into.subqueries.push(...expression.subqueries);
      }
      const isOutput = 'SortBy' in key && 'ColumnRef' in node && meant.some(({ name }) => name !== undefined);
      if (!isOutput) this.#expression(node, place, into);
    }
  }

  #expression(tree: unknown, place: Place, into = emptyExpression()): Expression {
    walk(tree, (key, value) => {
      if (key === 'ColumnRef') use(into, resolve(value as ColumnRef, place.scope).uses);
      // Only to learn the types of its parameters.
      if (key === 'A_Expr') this.#conditions.comparison(value as A_Expr, place.scope);
      if (key !== 'SubLink') return true;
      this.#expression((value as SubLink).testexpr, place, into);
      include(into, this.query((value as SubLink).subselect, place));
      return false;
    });
    return into;
  }
}

function include(expression: Expression, query: Query): void {
  expression.subqueries.push(query);
  use(expression, usesOf(query));
}

function endsInStar(node: Node): boolean {
  const parts = 'ColumnRef' in node ? node.ColumnRef.fields : 'A_Indirection' in node && node.A_Indirection.indirection;
  return !!parts && 'A_Star' in parts.at(-1)!;
}
