import type {
  A_Const,
  A_Expr,
  A_Indirection,
  ColumnRef,
  FuncCall,
  LockingClause,
  SortBy,
  SQLValueFunction,
  SubLink,
  TypeName,
} from 'libpg-query';
import type { Catalog, Routine } from '../catalog/catalog.js';
import type { Findings } from './findings.js';
import { changesResults } from './settings.js';
import { lastName, partsOf, walk } from './syntax.js';
import { namesTheClock } from './values.js';

const WRITES = new Set(['InsertStmt', 'UpdateStmt', 'DeleteStmt', 'MergeStmt']);
/** They change without a write to the row. */
const UNSTEADY_COLUMNS = new Set(['ctid', 'xmax', 'cmin', 'cmax']);
const CATALOG_TYPES = /^_?reg(class|collation|namespace|oper|operator|proc|procedure|role|type)$/;
/** These compare with `=` or its kin, without naming it. */
const COMPARING = new Set(['CaseExpr', 'JoinExpr', 'SubLink']);

/** Notes all in a tree that writes, or depends on more than rows. Gives the routines that it may call. */
export function callsIn(tree: unknown, catalog: Catalog, findings: Findings): Routine[] {
  const routines = [...catalog.implicitCasts];
  const operator = (name: string): void => void routines.push(...(catalog.operators.get(name) ?? []));
  const attribute = (name: string | undefined): void => {
    const overloads = catalog.functions.get(name ?? '');
    if (overloads?.takesRow) routines.push(...overloads.impure);
  };

  walk(tree, (key, value) => {
    if (WRITES.has(key)) findings.writes = true;
    if (COMPARING.has(key)) operator('=');
    switch (key) {
      case 'FuncCall':
        return void routines.push(...called(value as FuncCall, catalog, findings));
      case 'A_Expr':
        if ((value as A_Expr).kind?.includes('BETWEEN')) ['<', '<=', '>', '>='].forEach(operator);
        return operator(lastName((value as A_Expr).name));
      case 'SubLink':
        return operator(lastName((value as SubLink).operName));
      case 'SortBy':
        return operator(lastName((value as SortBy).useOp));
      case 'typeName': {
        const name = lastName((value as TypeName).names);
        if (CATALOG_TYPES.test(name)) findings.doubt(`it looks up a ${name} in the catalog`);
        return void routines.push(...(catalog.casts.get(name) ?? []));
      }
      case 'ColumnRef': {
        const parts = partsOf((value as ColumnRef).fields);
        if (UNSTEADY_COLUMNS.has(parts.at(-1)!)) findings.doubt(`it reads the system column ${parts.at(-1)}`);
        return parts.length > 1 ? attribute(parts.at(-1)) : undefined;
      }
      case 'A_Indirection':
        return partsOf((value as A_Indirection).indirection).forEach(attribute);
      case 'SQLValueFunction': {
        const name = (value as SQLValueFunction).op?.replace(/^SVFOP_|_N$/g, '');
        return findings.doubt(`it uses ${name}, which changes without a write`);
      }
      case 'A_Const':
        return namesTheClock((value as A_Const).sval?.sval) ? findings.doubt(CLOCK_VALUE) : undefined;
      case 'LockingClause':
        return (value as LockingClause).waitPolicy === 'LockWaitSkip'
          ? findings.doubt('it skips locked rows')
          : undefined;
      case 'intoClause':
        return findings.opaque('it makes a table', true);
    }
  });
  return routines;
}

export const CLOCK_VALUE = "it has a value such as 'now' or 'today', which Postgres may read from the clock";

function called({ funcname, args }: FuncCall, catalog: Catalog, findings: Findings): readonly Routine[] {
  const name = lastName(funcname);
  if (name === 'set_config') {
    const setting = args?.[0] && 'A_Const' in args[0] ? args[0].A_Const.sval?.sval : undefined;
    findings.changesSession ||= changesResults(setting);
  }
  return catalog.functions.get(name)?.impure ?? [{ kind: 'opaque', name, changesSchema: false }];
}
