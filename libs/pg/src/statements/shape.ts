import type { FuncCall, Node, SelectStmt } from 'libpg-query';
import type { Catalog } from '../catalog/catalog.js';
import type { Output, Shape } from './query.js';
import { lastName, walk } from './syntax.js';

const BLIND_TO_REPEATS = new Set(['min', 'max', 'bool_and', 'bool_or', 'every']);

/** What a SELECT does with the rows that pass its WHERE. */
export function shapeOf(select: SelectStmt, outputs: readonly Output[], outermost: boolean, catalog: Catalog): Shape {
  const { targetList, sortClause, havingClause, groupClause, distinctClause, windowClause } = select;
  const clauses = [targetList, sortClause, havingClause, groupClause, distinctClause, windowClause];

  let [windows, groupingSets, expands, ownAggregate, countsRows] = [false, false, false, false, false];
  walk(clauses, (key, value) => {
    windows ||= key === 'over';
    groupingSets ||= key === 'GroupingSet';
    if (key === 'FuncCall') {
      expands ||= catalog.functions.get(lastName((value as FuncCall).funcname))?.returnsSet === true;
      countsRows ||= (value as FuncCall).agg_star === true;
      ownAggregate ||= outermost && (value as FuncCall).agg_distinct === true;
    }
    return key !== 'subselect';
  });

  // An aggregate in a subquery belongs to this query where its arguments are from here.
  let [aggregates, counts] = [countsRows, countsRows];
  walk(clauses, (key, value) => {
    if (key === 'JsonArrayAgg' || key === 'JsonObjectAgg') aggregates = counts = true;
    if (key !== 'FuncCall' || ((value as FuncCall).agg_star && !(value as FuncCall).agg_filter)) return;
    const name = lastName((value as FuncCall).funcname);
    if (catalog.functions.get(name)?.aggregate === false) return;
    aggregates = true;
    counts ||= !(value as FuncCall).agg_distinct && !BLIND_TO_REPEATS.has(name);
  });

  const ungrouped = groupClause === undefined;
  // Beside an aggregate, Postgres takes a plain column only with GROUP BY.
  const rowByRow = ungrouped && outputs.some((output) => output.column);
  return {
    distinct: distinctClause !== undefined,
    grouped: !ungrouped || ownAggregate,
    having: havingClause !== undefined,
    summary: groupingSets || (ungrouped && !rowByRow && (aggregates || havingClause !== undefined)),
    counts: counts && !rowByRow,
    limited: !!(select.limitCount ?? select.limitOffset),
    offset: select.limitOffset !== undefined && !isZero(select.limitOffset),
    entangled: windows || groupingSets || !!distinctClause?.some((node) => Object.keys(node).length > 0),
    expands,
  };
}

function isZero(node: Node): boolean {
  return 'A_Const' in node && node.A_Const.ival !== undefined && !node.A_Const.ival.ival;
}
