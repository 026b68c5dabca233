import { binaryFrom } from './binary.js';
import { PLAIN_FORMAT, TAGGED_FORMAT } from './encode.js';
import { isObject, type Fields } from './kind.js';

const SPECIAL_NUMBERS: readonly unknown[] = ['NaN', 'Infinity', '-Infinity', '-0'];

/** Reads what `encodeValue` wrote (encode.ts describes the format), and throws on anything else. */
export function decodeValue(text: string): unknown {
  try {
    expect(text[0] === PLAIN_FORMAT || text[0] === TAGGED_FORMAT);
    const json: unknown = JSON.parse(text.slice(1));
    return text[0] === PLAIN_FORMAT ? json : revive(json);
  } catch {
    // No cause: the messages of JSON.parse and RegExp quote the value, and this error ends up in logs.
    throw new SyntaxError('The stored value is malformed, or in a format that this version cannot read');
  }
}

function expect(condition: boolean): asserts condition {
  if (!condition) throw new SyntaxError();
}

function revive(json: unknown): unknown {
  if (!isObject(json)) return json;
  return Array.isArray(json) ? reviveTagged(json) : reviveFields(json as Fields);
}

/** In place. JSON.parse makes `__proto__` an own key, so assigning to it is harmless. */
function reviveFields(fields: Fields): Fields {
  for (const key of Object.keys(fields)) {
    const item = fields[key];
    if (isObject(item)) fields[key] = revive(item);
  }
  return fields;
}

function reviveTagged(list: unknown[]): unknown {
  const [tag, first, second] = list;
  const count = list.length - 1;
  switch (tag) {
    case 'a':
      return list.slice(1).map(revive);
    case 's':
      return new Set(list.slice(1).map(revive));
    case 'm': {
      expect(count % 2 === 0);
      const map = new Map<unknown, unknown>();
      for (let index = 1; index < list.length; index += 2) map.set(revive(list[index]), revive(list[index + 1]));
      return map;
    }
    case 'o':
      expect(count === 1 && isObject(first) && !Array.isArray(first));
      return Object.assign(Object.create(null) as Fields, reviveFields(first as Fields));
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
    default:
      expect(tag === 'b' && count === 2 && typeof first === 'string' && typeof second === 'string');
      return binaryFrom(first, fromBase64(second));
  }
}

function fromBase64(text: string): Buffer {
  const bytes = Buffer.from(text, 'base64');
  // Node skips characters that are not base64, which leaves the result short.
  expect(text.length % 4 === 0 && bytes.length === Buffer.byteLength(text, 'base64'));
  return bytes;
}
