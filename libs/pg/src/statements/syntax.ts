import type { Node } from 'libpg-query';

/** Throws where the text does not parse. */
export type Parse = (text: string) => Node[];

/** Shows `visit` each property that holds an object, at any depth. It returns false to leave that object unopened. */
export function walk(tree: unknown, visit: (key: string, value: object) => boolean | void): void {
  if (typeof tree !== 'object' || tree === null) return;
  for (const key in tree) {
    const value = (tree as Record<string, unknown>)[key];
    if (typeof value === 'object' && value !== null && visit(key, value) !== false) walk(value, visit);
  }
}

/** The parts of a dotted name. `*` and subscripts are `undefined`. */
export function partsOf(nodes: readonly Node[] | undefined): (string | undefined)[] {
  return (nodes ?? []).map((node) => ('String' in node ? (node.String.sval ?? '') : undefined));
}

export function lastName(nodes: readonly Node[] | undefined): string {
  return partsOf(nodes).at(-1) ?? '';
}

/** The name where it has no schema, or Postgres's own. */
export function builtinName(nodes: readonly Node[] | undefined): string | undefined {
  const parts = partsOf(nodes);
  return parts.length === 1 || parts[0] === 'pg_catalog' ? parts.at(-1) : undefined;
}

/** What Postgres calls an output that has no alias, where that is sure. */
export function defaultName(node: Node | undefined): string | undefined {
  if (node === undefined) return undefined;
  if ('ColumnRef' in node) return partsOf(node.ColumnRef.fields).at(-1);
  if ('FuncCall' in node) return lastName(node.FuncCall.funcname);
  const inner = 'TypeCast' in node ? node.TypeCast.arg : undefined;
  if (inner && ('ColumnRef' in inner || 'FuncCall' in inner)) return defaultName(inner);
  const unnamed = 'A_Const' in node || 'ParamRef' in node || ('A_Expr' in node && node.A_Expr.kind === 'AEXPR_OP');
  return unnamed ? '?column?' : undefined;
}
