import { binaryTypeOf, bytesOf, type Binary } from './binary.js';
import { hasNullPrototype, isObject, kindOf, setField, type Fields } from './kind.js';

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
 */
export const PLAIN_FORMAT = 'j';
export const TAGGED_FORMAT = 't';

/** Turns a snapshot, frozen or not, into well-formed text with no NUL. */
export function encodeValue(value: unknown): string {
  return isPlainJson(value) ? PLAIN_FORMAT + JSON.stringify(value) : TAGGED_FORMAT + JSON.stringify(tagged(value));
}

function isJsonScalar(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  return typeof value === 'string' || typeof value === 'boolean' || value === null;
}

function isPlainJson(value: unknown): boolean {
  if (!isObject(value)) return isJsonScalar(value);
  if (Array.isArray(value)) return value.every(isPlainJson);
  return kindOf(value) === 'object' && !hasNullPrototype(value) && Object.values(value).every(isPlainJson);
}

function tagged(value: unknown): unknown {
  if (isJsonScalar(value)) return value;
  if (value === undefined) return ['u'];
  if (typeof value === 'number') return ['n', Object.is(value, -0) ? '-0' : String(value)];
  if (typeof value === 'bigint') return ['i', String(value)];
  switch (isObject(value) && kindOf(value)) {
    case 'array':
      return taggedList('a', value as unknown[]);
    case 'set':
      return taggedList('s', value as Set<unknown>);
    case 'map':
      return taggedList('m', [...(value as Map<unknown, unknown>)].flat());
    case 'object':
      return taggedFields(value as Fields);
    case 'date':
      // JSON writes the NaN of an invalid date as null.
      return ['d', (value as Date).getTime()];
    case 'regexp':
      return ['r', (value as RegExp).source, (value as RegExp).flags];
    case 'binary':
      return ['b', binaryTypeOf(value as Binary), bytesOf(value as Binary).toString('base64')];
    default:
      throw new TypeError('Only a snapshot can be encoded');
  }
}

function taggedList(tag: string, items: Iterable<unknown>): unknown[] {
  const list: unknown[] = [tag];
  for (const item of items) list.push(tagged(item));
  return list;
}

function taggedFields(value: Fields): unknown {
  const fields: Fields = {};
  for (const key of Object.keys(value)) setField(fields, key, tagged(value[key]));
  return hasNullPrototype(value) ? ['o', fields] : fields;
}
