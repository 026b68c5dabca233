import {
  and,
  type Column,
  type Condition,
  conjuncts,
  type Expression,
  type Join,
  type Query,
  type Source,
  usesOfSource,
} from './query.js';

/** For a left join or an output: what the result shows of the rows for which it was worked out. */
export type Shown = ReadonlyMap<Join | Expression, Condition>;

/**
 * Finds the left joins and subqueries that only add to rows, and have no say in which rows there are. In
 * `articles left join users on users.id = author_id`, only the users whose ids are in the result can matter.
 */
export function shownByResult(query: Query): Shown {
  const shown = new Map<Join | Expression, Condition>();
  const { distinct, grouped, having, limited, offset, entangled, expands } = query.shape;
  if (query.from === undefined || entangled || expands || having || (limited && grouped)) return shown;

  const outputs = new Map<Column, string>();
  for (const { name, column } of query.outputs) if (name && column?.survivesDriver) outputs.set(column, name);
  const among = (column: Column, hiddenByNull: boolean): Condition[] => {
    const output = outputs.get(column);
    return output === undefined ? [] : [{ kind: 'in', column, values: [{ output, hiddenByNull }] }];
  };
  const valuesOf = (source: Source): Condition => and(...source.fields.flatMap(({ column }) => among(column, false)));

  // An output that also orders or groups the rows is counted again there, without this.
  if (!(distinct && offset)) for (const { expression } of query.outputs) shown.set(expression, valuesOf(query.from));

  // How often the skipped rows were repeated does not show.
  if (offset) return shown;
  const deciding = new Set([...query.where.uses, ...query.filters.uses, ...(limited ? query.order.uses : [])]);
  for (let join: Source = query.from; join.kind === 'join' && join.type !== 'full'; join = join.left) {
    if (join.type === 'left' && !join.right.fields.some((field) => deciding.has(field))) {
      shown.set(join, and(valuesOf(join.left), ...matchedColumns(join).flatMap((column) => among(column, true))));
    } else {
      for (const field of [...join.on.uses, ...usesOfSource(join.right)]) deciding.add(field);
    }
  }
  return shown;
}

/** The columns on the right that repeat one on the left, in each row that found a match. */
function matchedColumns({ left, right, condition }: Join): Column[] {
  if (right.kind !== 'scan') return [];
  const has = (source: Source, column: Column): boolean => source.fields.some((field) => field.column === column);
  return conjuncts(condition).flatMap((part) => {
    if (part.kind !== 'equal' || !part.columns.some((column) => has(left, column))) return [];
    return part.columns.filter((column) => has(right, column));
  });
}
