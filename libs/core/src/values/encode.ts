import { binaryTypeOf, bytesOf, type Binary } from './binary.js';
import { hasNullPrototype, isObject, kindOf, setField, type Fields } from './kind.js';
import { codecOf, idOf, learnIds, type Referent } from './known-classes.js';
import { partsOf } from './parts.js';

/*
 * The stored format. Entries outlive releases, so add tags or format characters, and never change these.
 *
 * The text is one format character and then JSON, which escapes NUL and lone surrogates.
 *
 *   j   The JSON is the value.
 *   t   The JSON is the value, except that every array is a tag and its payload. The user's arrays are tagged too,
 *       so no data can be mistaken for a tag.
 *
 *       ["a", ...items]       array              ["u"]                 undefined
 *       ["s", ...items]       Set                ["n", "NaN"]          also "Infinity", "-Infinity" and "-0"
 *       ["m", key, item, ...] Map                ["i", "-12"]          BigInt
 *       ["o", { ... }]        null prototype     ["d", 1700000000000]  Date, with null for an invalid one
 *       ["r", source, flags]  RegExp             ["b", type, base64]   Buffer, ArrayBuffer, DataView or typed array,
 *                                                                      with its bytes as they are in memory
 *   c   As t, for a value that holds instances. Before the JSON come the ids of its classes (see known-classes.ts), with
 *       commas between them and a colon after. A `ref` is an index into those.
 *
 *       ["c", ref, core, key, item, 1 or 0, ...]   an instance, and whether each property is enumerable (see parts.ts)
 *       ["p", ref, core]                           an instance that its class's `toData` took apart
 *       ["f", ref]                                 an instance's own `constructor`
 *       ["y", ref or text]                         a symbol as a key; the text is for `Symbol.for`
 */
export const PLAIN_FORMAT = 'j';
export const TAGGED_FORMAT = 't';
export const CLASS_FORMAT = 'c';

type Refs = Map<Referent, number>;

/** Turns a snapshot, frozen or not, into well-formed text with no NUL. */
export function encodeValue(value: unknown): string {
  if (isPlainJson(value)) return PLAIN_FORMAT + JSON.stringify(value);
  const refs: Refs = new Map();
  const json = JSON.stringify(tagged(value, refs));
  return refs.size === 0 ? TAGGED_FORMAT + json : `${CLASS_FORMAT}${Array.from(refs.keys(), idOf).join()}:${json}`;
}

/** Learns from a snapshot of this process what `ids` stand for, which another process wrote for the same key. */
export function learnClasses(ids: readonly string[], value: unknown): void {
  const refs: Refs = new Map();
  tagged(value, refs);
  learnIds(ids, [...refs.keys()]);
}

function isJsonScalar(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  return typeof value === 'string' || typeof value === 'boolean' || value === null;
}

function isPlainJson(value: unknown): boolean {
  if (!isObject(value)) return isJsonScalar(value);
  if (Array.isArray(value)) return kindOf(value) === 'array' && value.every(isPlainJson);
  return kindOf(value) === 'object' && !hasNullPrototype(value) && Object.values(value).every(isPlainJson);
}

function tagged(value: unknown, refs: Refs): unknown {
  if (isJsonScalar(value)) return value;
  if (value === undefined) return ['u'];
  if (typeof value === 'number') return ['n', Object.is(value, -0) ? '-0' : String(value)];
  if (typeof value === 'bigint') return ['i', String(value)];
  switch (isObject(value) && kindOf(value)) {
    case 'array':
      return taggedList('a', value as unknown[], refs);
    case 'set':
      return taggedList('s', value as Set<unknown>, refs);
    case 'map':
      return taggedList('m', [...(value as Map<unknown, unknown>)].flat(), refs);
    case 'object':
      return taggedFields(value as Fields, refs);
    case 'date':
      // JSON writes the NaN of an invalid date as null.
      return ['d', (value as Date).getTime()];
    case 'regexp':
      return ['r', (value as RegExp).source, (value as RegExp).flags];
    case 'binary':
      return ['b', binaryTypeOf(value as Binary), bytesOf(value as Binary).toString('base64')];
    case 'instance':
      return taggedInstance(value as object, refs);
    default:
      throw new TypeError('Only a snapshot can be encoded');
  }
}

function taggedList(tag: string, items: Iterable<unknown>, refs: Refs): unknown[] {
  const list: unknown[] = [tag];
  for (const item of items) list.push(tagged(item, refs));
  return list;
}

function taggedFields(value: Fields, refs: Refs): unknown {
  const fields: Fields = {};
  for (const key of Object.keys(value)) setField(fields, key, tagged(value[key], refs));
  return hasNullPrototype(value) ? ['o', fields] : fields;
}

function taggedInstance(value: object, refs: Refs): unknown[] {
  const { prototype, core, properties } = partsOf(value);
  const list = [codecOf(prototype) ? 'p' : 'c', refTo(prototype, refs), tagged(core, refs)];
  for (const [key, item, enumerable] of properties) {
    list.push(
      typeof key === 'string' ? key : ['y', Symbol.keyFor(key) ?? refTo(key, refs)],
      typeof item === 'function' ? ['f', refTo(item, refs)] : tagged(item, refs),
      enumerable ? 1 : 0,
    );
  }
  return list;
}

function refTo(referent: Referent, refs: Refs): number {
  if (!refs.has(referent)) refs.set(referent, refs.size);
  return refs.get(referent)!;
}
