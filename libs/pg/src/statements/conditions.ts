import type { A_Expr, Node, ParamRef, TypeName } from 'libpg-query';
import type { KeyKind } from '../tags/key-values.js';
import { resolve, type Scope } from './names.js';
import { and, type Column, type Condition, TRUE, type Value } from './query.js';
import { builtinName } from './syntax.js';

/** Casts to these keep a value equal to itself, or fail. Those to an integer round, so they need a whole number. */
const CASTS = new Map<string | undefined, KeyKind>([
  ['int2', 'number'],
  ['int4', 'number'],
  ['int8', 'number'],
  ['numeric', 'number'],
  ['uuid', 'uuid'],
  ['text', 'text'],
  ['varchar', 'text'],
]);
const COMPARISONS = new Set<string | undefined>(['=', '<>', '<', '<=', '>', '>=']);

/** Turns conditions in SQL into `Condition`s. */
export class Conditions {
  /** The mentions of parameters that stand against a column, and so have its kind of type. */
  readonly compared = new Map<ParamRef, KeyKind>();
  readonly #trustsEquals: boolean;

  /** `trustsEquals` is false where someone has given `=` a meaning of their own. */
  constructor(trustsEquals: boolean) {
    this.#trustsEquals = trustsEquals;
  }

  of(node: Node | undefined, scope: Scope): Condition {
    if (node === undefined) return TRUE;
    if ('A_Expr' in node) return this.comparison(node.A_Expr, scope);
    if (!('BoolExpr' in node) || node.BoolExpr.boolop === 'NOT_EXPR') return TRUE;
    const parts = (node.BoolExpr.args ?? []).map((part) => this.of(part, scope));
    return node.BoolExpr.boolop === 'AND_EXPR' ? and(...parts) : { kind: 'or', parts };
  }

  comparison({ kind, name, lexpr, rexpr }: A_Expr, scope: Scope): Condition {
    const operator = builtinName(name);
    if (!lexpr || !rexpr || !COMPARISONS.has(operator)) return TRUE;
    let condition = TRUE;
    if (kind === 'AEXPR_OP') condition = this.#oneOf(lexpr, [rexpr], scope);
    if (kind === 'AEXPR_IN' && 'List' in rexpr) condition = this.#oneOf(lexpr, rexpr.List.items ?? [], scope);
    if (kind === 'AEXPR_OP_ANY') condition = this.#in(columnOf(lexpr, scope), [rexpr], true);
    return operator === '=' && this.#trustsEquals ? condition : TRUE;
  }

  equal(left: Column, right: Column): Condition {
    const alike = this.#trustsEquals && left.kind !== undefined && left.kind === right.kind;
    return alike ? { kind: 'equal', columns: [left, right] } : TRUE;
  }

  #oneOf(left: Node, items: readonly Node[], scope: Scope): Condition {
    if ('RowExpr' in left) {
      const parts = items.map((item) => this.#sameRow(left.RowExpr.args ?? [], item, scope));
      return parts.length === 1 ? parts[0]! : { kind: 'or', parts };
    }
    const column = columnOf(left, scope);
    const other = items.length === 1 ? columnOf(items[0]!, scope) : undefined;
    if (other === undefined) return this.#in(column, items, false);
    return column ? this.equal(column, other) : this.#in(other, [left], false);
  }

  #sameRow(left: readonly Node[], right: Node, scope: Scope): Condition {
    const items = 'RowExpr' in right ? (right.RowExpr.args ?? []) : [];
    // `t.*` shifts what follows it, and rows within rows find two nulls equal.
    const flat = [...left, ...items].every((item) => columnOf(item, scope) || isValue(item));
    if (!flat || items.length !== left.length) return TRUE;
    return and(...left.map((item, index) => this.#oneOf(item, [items[index]!], scope)));
  }

  #in(column: Column | undefined, items: readonly Node[], list: boolean): Condition {
    if (column?.kind === undefined) return TRUE;
    const mentions: ParamRef[] = [];
    const values = items.map((item) => valuesOf(item, column.kind!, { list, whole: false }, mentions));
    if (!values.every((value) => value !== undefined)) return TRUE;
    for (const mention of mentions) this.compared.set(mention, column.kind);
    return { kind: 'in', column, values: values.flat() };
  }
}

function isValue(node: Node | undefined): boolean {
  return !!node && ('A_Const' in node || 'ParamRef' in node || ('TypeCast' in node && isValue(node.TypeCast.arg)));
}

function columnOf(node: Node, scope: Scope): Column | undefined {
  if ('ColumnRef' in node) return resolve(node.ColumnRef, scope).field?.column;
  if (!('TypeCast' in node) || !node.TypeCast.arg) return undefined;
  const column = columnOf(node.TypeCast.arg, scope);
  const cast = castOf(node.TypeCast.typeName);
  const keeps = cast && !cast.list && cast.kind === column?.kind && (!cast.whole || column.survivesDriver);
  return keeps ? column : undefined;
}

function valuesOf(
  node: Node | undefined,
  kind: KeyKind,
  form: { list: boolean; whole: boolean },
  mentions: ParamRef[],
): Value[] | undefined {
  if (node === undefined) return undefined;
  if ('ParamRef' in node) {
    mentions.push(node.ParamRef);
    return [{ ...form, param: node.ParamRef.number ?? 0 }];
  }
  if ('TypeCast' in node) {
    const cast = castOf(node.TypeCast.typeName);
    if (cast?.kind !== kind || cast.list !== form.list) return undefined;
    return valuesOf(node.TypeCast.arg, kind, { list: form.list, whole: form.whole || cast.whole }, mentions);
  }
  if ('A_ArrayExpr' in node && form.list) {
    const element = { ...form, list: false };
    const values = (node.A_ArrayExpr.elements ?? []).map((item) => valuesOf(item, kind, element, mentions));
    return values.every((value) => value !== undefined) ? values.flat() : undefined;
  }
  if (!('A_Const' in node)) return undefined;
  const { isnull, ival, fval, sval } = node.A_Const;
  if (isnull) return [];
  // What a backslash means depends on standard_conforming_strings.
  if (sval) return sval.sval?.includes('\\') ? undefined : [{ ...form, literal: sval.sval ?? '' }];
  const literal = ival ? String(ival.ival ?? 0) : fval?.fval;
  return literal !== undefined && kind === 'number' ? [{ ...form, literal }] : undefined;
}

function castOf(type: TypeName | undefined): { kind: KeyKind; list: boolean; whole: boolean } | undefined {
  const name = builtinName(type?.names);
  const kind = CASTS.get(name);
  if (kind === undefined || type?.typmods) return undefined;
  return { kind, list: type?.arrayBounds !== undefined, whole: name!.startsWith('int') };
}
