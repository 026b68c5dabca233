import type { Catalog, Overloads, Routine } from './catalog.js';
import type { BuiltinRow, CatalogRows, FunctionRow } from './catalog-query.js';
import { QUERYING_BUILTINS, STEADY_BUILTINS, TABLELESS_EXTENSIONS } from './steady-functions.js';

const SCHEMA_WORDS = ['alter', 'create', 'drop', 'execute', 'grant', 'revoke'];

/** Sorts the database's functions by what a call may do. */
export function routinesOf(rows: CatalogRows): Omit<Catalog, 'databaseTag' | 'relations'> {
  const changingSchema = namesChangingSchema(rows.functions);
  const functions = new Map(rows.builtins.map((row) => [row.name, builtinOf(row)]));
  const impureByOid = new Map<number, Routine[]>();
  for (const row of rows.functions) {
    const impure = impureOf(row, changingSchema.has(row.name));
    const others = functions.get(row.name);
    impureByOid.set(row.oid, impure);
    functions.set(row.name, {
      aggregate: row.kind === 'a' || others?.aggregate === true,
      returnsSet: row.returnsSet || others?.returnsSet === true,
      takesRow: (row.takesRow && impure.length > 0) || others?.takesRow === true,
      impure: [...(others?.impure ?? []), ...impure],
    });
  }
  const behind = (row: { function: number }): Routine[] => impureByOid.get(row.function) ?? [];
  return {
    functions,
    operators: grouped(rows.operators.map((row) => [row.name, behind(row)])),
    casts: grouped(rows.casts.map((row) => [row.type, behind(row)])),
    implicitCasts: rows.casts.filter((row) => row.implicit).flatMap(behind),
  };
}

function builtinOf({ name, immutable, aggregate, returnsSet }: BuiltinRow): Overloads {
  const routine: Routine = QUERYING_BUILTINS.test(name)
    ? { kind: 'opaque', name, changesSchema: false }
    : { kind: 'unsteady', name };
  return { aggregate, returnsSet, takesRow: false, impure: immutable || STEADY_BUILTINS.has(name) ? [] : [routine] };
}

/** IMMUTABLE is believed only of extensions and compiled code: people put it on functions that read tables. */
function impureOf(row: FunctionRow, changesSchema: boolean): Routine[] {
  const { name, extension, volatility } = row;
  const compiled = row.kind === 'f' && (row.language === 'c' || row.language === 'internal');
  if (volatility === 'i' && (extension !== null || compiled)) return [];
  if (TABLELESS_EXTENSIONS.has(extension ?? '')) return volatility === 'v' ? [{ kind: 'unsteady', name }] : [];
  if (row.language !== 'sql' || row.ownSession) return [{ kind: 'opaque', name, changesSchema }];
  const defaults = row.defaults === null ? '' : `select ${row.defaults};`;
  return [{ kind: 'sql', name, body: defaults + bodyOf(row) }];
}

function bodyOf({ source, definition }: FunctionRow): string {
  if (definition === null) return source;
  const [, returned, statements] = /^(?:RETURN (.*)|BEGIN ATOMIC(.*)END\s*)$(?!.)/ms.exec(definition) ?? [];
  return returned === undefined ? (statements ?? definition) : `select ${returned}`;
}

/** By the words in their source, and in that of the functions that they name. */
function namesChangingSchema(rows: readonly FunctionRow[]): Set<string> {
  const usersOfWord = new Map<string, string[]>();
  for (const { name, source, definition } of rows) {
    for (const word of new Set((definition ?? source).toLowerCase().match(/[\p{L}\p{N}_$]+/gu))) {
      if (!usersOfWord.has(word)) usersOfWord.set(word, []);
      usersOfWord.get(word)!.push(name);
    }
  }
  const names = new Set(SCHEMA_WORDS);
  for (const name of names) for (const user of usersOfWord.get(name.toLowerCase()) ?? []) names.add(user);
  return names;
}

function grouped(pairs: readonly (readonly [string, readonly Routine[]])[]): Map<string, Routine[]> {
  const groups = new Map<string, Routine[]>();
  for (const [name, routines] of pairs) {
    if (routines.length > 0) groups.set(name, [...(groups.get(name) ?? []), ...routines]);
  }
  return groups;
}
