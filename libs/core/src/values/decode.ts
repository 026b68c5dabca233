import { binaryFrom } from './binary.js';
import { CLASS_FORMAT, PLAIN_FORMAT, TAGGED_FORMAT } from './encode.js';
import { isObject, type Fields } from './kind.js';
import { codecOf, type Referent, referentOf } from './known-classes.js';
import { assemble, type Property } from './parts.js';

const SPECIAL_NUMBERS: readonly unknown[] = ['NaN', 'Infinity', '-Infinity', '-0'];

const CLASS_IDS = new RegExp(`^${CLASS_FORMAT}([\\w.,-]+):`);

type Refs = readonly Referent[];

/** The value is sound, but this process cannot tell which of its classes are meant. That is a miss and no fault. */
export class UnknownClassError extends Error {
  override readonly name = 'UnknownClassError';
  /** The ids of all the value's classes, for `learnClasses`. */
  readonly ids: readonly string[];

  constructor(ids: readonly string[]) {
    super('The stored value holds an instance of a class that this process does not know');
    this.ids = ids;
  }
}

/** Reads what `encodeValue` wrote (encode.ts describes the format), and throws on anything else. */
export function decodeValue(text: string): unknown {
  try {
    if (text[0] === PLAIN_FORMAT) return JSON.parse(text.slice(1));
    if (text[0] === TAGGED_FORMAT) return revive(JSON.parse(text.slice(1)), []);
    const head = CLASS_IDS.exec(text);
    expect(head !== null);
    const ids = head[1]!.split(',');
    const refs = ids.map(referentOf);
    if (refs.includes(undefined)) throw new UnknownClassError(ids);
    return revive(JSON.parse(text.slice(head[0].length)), refs as Refs);
  } catch (error) {
    if (error instanceof UnknownClassError) throw error;
    // No cause: the messages of JSON.parse and RegExp quote the value, and this error ends up in logs.
    // eslint-disable-next-line preserve-caught-error
    throw new SyntaxError('The stored value is malformed, or in a format that this version cannot read');
  }
}

function expect(condition: boolean): asserts condition {
  if (!condition) throw new SyntaxError();
}

function revive(json: unknown, refs: Refs): unknown {
  if (!isObject(json)) return json;
  return Array.isArray(json) ? reviveTagged(json, refs) : reviveFields(json as Fields, refs);
}

/** In place. JSON.parse makes `__proto__` an own key, so assigning to it is harmless. */
function reviveFields(fields: Fields, refs: Refs): Fields {
  for (const key of Object.keys(fields)) {
    const item = fields[key];
    if (isObject(item)) fields[key] = revive(item, refs);
  }
  return fields;
}

function reviveTagged(list: unknown[], refs: Refs): unknown {
  const [tag, first, second] = list;
  const count = list.length - 1;
  switch (tag) {
    case 'a':
      return list.slice(1).map((item) => revive(item, refs));
    case 's':
      return new Set(list.slice(1).map((item) => revive(item, refs)));
    case 'm': {
      expect(count % 2 === 0);
      const map = new Map<unknown, unknown>();
      for (let index = 1; index < list.length; index += 2)
        map.set(revive(list[index], refs), revive(list[index + 1], refs));
      return map;
    }
    case 'o':
      expect(count === 1 && isObject(first) && !Array.isArray(first));
      return Object.assign(Object.create(null) as Fields, reviveFields(first as Fields, refs));
    case 'u':
      expect(count === 0);
      return undefined;
    case 'n':
      expect(count === 1 && SPECIAL_NUMBERS.includes(first));
      return Number(first);
    case 'i':
      expect(count === 1 && typeof first === 'string' && /^-?\d+$/.test(first));
      return BigInt(first);
    case 'd':
      expect(count === 1 && (first === null || typeof first === 'number'));
      return new Date(first ?? NaN);
    case 'r':
      expect(count === 2 && typeof first === 'string' && typeof second === 'string');
      return new RegExp(first, second);
    case 'c':
    case 'p':
      return reviveInstance(list, refs);
    default:
      expect(tag === 'b' && count === 2 && typeof first === 'string' && typeof second === 'string');
      return binaryFrom(first, fromBase64(second));
  }
}

function reviveInstance([tag, ref, core, ...rest]: unknown[], refs: Refs): object {
  const prototype = refs[ref as number];
  expect(isObject(prototype) && core !== undefined && rest.length % 3 === 0);
  // The writer had the class registered in another way.
  if ((tag === 'p') !== (codecOf(prototype) !== undefined)) throw new UnknownClassError([]);
  const properties: Property[] = [];
  for (let index = 0; index < rest.length; index += 3) {
    const item = rest[index + 1];
    const value = Array.isArray(item) && item[0] === 'f' ? refs[item[1] as number] : revive(item, refs);
    properties.push([reviveKey(rest[index], refs), value, rest[index + 2] === 1]);
  }
  return assemble({ prototype, core: revive(core, refs), properties });
}

function reviveKey(key: unknown, refs: Refs): string | symbol {
  if (typeof key === 'string') return key;
  expect(Array.isArray(key) && key[0] === 'y');
  const symbol = typeof key[1] === 'string' ? Symbol.for(key[1]) : refs[key[1] as number];
  expect(typeof symbol === 'symbol');
  return symbol;
}

function fromBase64(text: string): Buffer {
  const bytes = Buffer.from(text, 'base64');
  // Node skips characters that are not base64, which leaves the result short.
  expect(text.length % 4 === 0 && bytes.length === Buffer.byteLength(text, 'base64'));
  return bytes;
}
