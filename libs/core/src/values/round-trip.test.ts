import { inspect } from 'node:util';
import { describe, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { COPIES_BEFORE_COMPILING } from './copier.js';
import { copierOf, copy, decodeValue, encodeValue, frozenCopy, sameValue, snapshot } from './index.js';

const RUNS = { seed: 20_240_612, numRuns: 400 };
const kept = (value) => snapshot(value).value;
// Shows types, prototypes, order, -0 and invalid dates, and owes nothing to the code under test.
const shown = (value) => inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null });

const text = fc.oneof(
  fc.constantFrom('__proto__', 'toJSON', 'then', 'length', 'a', 'u', 'd', 'NaN', '\0', '\ud83d', '\udcda'),
  fc.string({ unit: 'binary', maxLength: 4 }),
);
const bytes = fc.uint8Array({ maxLength: 6 });
const anyValue = fc
  .anything({
    key: text,
    maxDepth: 3,
    maxKeys: 4,
    withMap: true,
    withSet: true,
    withNullPrototype: true,
    withTypedArray: true,
    values: [
      text,
      fc.constantFrom(null, undefined, true, false, -0, NaN, Infinity, -Infinity, /a\/\n/giu),
      fc.double(),
      fc.bigInt(),
      fc.date({ noInvalidDate: false }),
      fc.bigInt64Array({ maxLength: 2 }),
      bytes.chain(({ buffer }) => fc.constantFrom(Buffer.from(buffer), buffer, new DataView(buffer))),
    ],
  })
  .filter((value) => value !== undefined);

function objectsIn(value) {
  if (typeof value !== 'object' || value === null) return [];
  if (ArrayBuffer.isView(value)) return [value, value.buffer];
  const children = value instanceof Map || value instanceof Set ? [...value] : Object.values(value);
  return [value, ...children.flatMap(objectsIn)];
}

function compiledCopy(value) {
  const copier = copierOf(value);
  for (let count = 0; count < COPIES_BEFORE_COMPILING; count++) copier.copy(value);
  return copier.copy(value);
}

test('a value comes back as it went in, by every route, and shares nothing', () => {
  fc.assert(
    fc.property(anyValue, fc.boolean(), (value, frozen) => {
      const stored = (frozen && frozenCopy(kept(value))) || kept(value);
      const results = [copy(stored), compiledCopy(stored), decodeValue(encodeValue(stored))];
      for (const result of [stored, ...results]) {
        expect(shown(result)).toBe(shown(value));
        expect(sameValue(result, stored)).toBe(true);
      }
      const objects = [...new Set(objectsIn(value)), ...[stored, ...results].flatMap(objectsIn)];
      expect(new Set(objects).size).toBe(objects.length);
      expect(results.flatMap(objectsIn).some(Object.isFrozen)).toBe(false);
    }),
    RUNS,
  );
});

describe('a compiled copy', () => {
  const order = (id) => ({
    id,
    class: null,
    at: new Date(id),
    tags: ['a'],
    lines: [{ n: id }, { n: 2 }],
    to: { v: 1 },
  });

  test('serves every value of its shape, and only those', () => {
    const copier = copierOf(order(1));
    compiledCopy(order(1));
    const longer = { ...order(2), lines: [{ n: 1 }, { n: 'two' }, { n: null }] };
    expect(copierOf(longer)).toBe(copier);
    expect(copier.copy(longer)).toStrictEqual(longer);
    for (const lines of [[], [{ n: 1 }, null], [{ n: 1 }, { n: {} }], [{ n: 1 }, { n: 1, more: 1 }], null]) {
      const other = { ...order(3), lines };
      const result = compiledCopy(other);
      expect(result).toStrictEqual(other);
      expect(objectsIn(result).filter((part) => objectsIn(other).includes(part))).toEqual([]);
    }
  });

  test.each(['a:1,b', 'a}', '__proto__', 'a\n', 'é', '0', '', inspect.custom])('keeps the name %p as data', (name) => {
    const value = { first: [{ [name]: { inner: 1 } }] };
    const [result] = compiledCopy(value).first;
    expect(Reflect.ownKeys(result)).toEqual([name]);
    expect(Object.getPrototypeOf(result)).toBe(Object.prototype);
  });

  test('is tried once, and done without where Node allows no code from text', () => {
    const compile = jest.spyOn(globalThis, 'Function').mockImplementation(() => {
      throw new EvalError('Code generation from strings disallowed for this context');
    });
    const results = [compiledCopy({ refused: [1] }), compiledCopy({ refused: [2] })];
    const tries = compile.mock.calls.length;
    compile.mockRestore();
    expect([results, tries]).toEqual([[{ refused: [1] }, { refused: [2] }], 1]);
  });

  test('still copies once other shapes have taken its place', () => {
    const copier = copierOf(order(1));
    compiledCopy(order(1));
    for (let n = 0; n < 500; n++) copierOf({ [`shape${n}`]: 1 });
    expect(copierOf(order(1))).not.toBe(copier);
    expect(copier.copy(order(1))).toStrictEqual(order(1));
  });
});

test('encoded text survives UTF-8 and holds no NUL', () => {
  fc.assert(
    fc.property(anyValue, (value) => {
      const encoded = encodeValue(kept(value));
      return Buffer.from(encoded).toString() === encoded && !encoded.includes('\0');
    }),
    RUNS,
  );
});

test.each([0, 40])('an own __proto__ key among %i others stays a key', (width) => {
  const fields = Array.from({ length: width }, (_, index) => [`k${index}`, index]);
  const stored = kept(Object.fromEntries([...fields, ['__proto__', { admin: 1n }]]));
  for (const result of [stored, copy(stored), decodeValue(encodeValue(stored))]) {
    expect(Object.getOwnPropertyDescriptor(result, '__proto__').value).toEqual({ admin: 1n });
    expect(result.admin).toBeUndefined();
  }
});

describe('the stored format', () => {
  test.each([
    ['j{"a":["u"],"b":null}', { a: ['u'], b: null }],
    ['t["a",["a","u"],["u"],["n","-0"],["i","-12"]]', [['u'], undefined, -0, -12n]],
    ['t["m",["d",5],["s",["d",null]]]', new Map([[new Date(5), new Set([new Date(NaN)])]])],
    ['t["o",{"a":["r","x","g"]}]', Object.assign(Object.create(null), { a: /x/g })],
    ['t["a",["b","Buffer","aGk="],["b","Uint16Array","AQA="]]', [Buffer.from('hi'), new Uint16Array([1])]],
  ])('%s does not change', (encoded, value) => {
    expect(encodeValue(kept(value))).toBe(encoded);
    expect(shown(decodeValue(encoded))).toBe(shown(value));
  });

  test.each([
    '',
    'j',
    'x1',
    '{"a":1}',
    'j{"secret":',
    't[]',
    't["z"]',
    't["u",1]',
    't["m",1]',
    't["o",[]]',
    't["n","1"]',
    't["i",""]',
    't["d","x"]',
    't["r","(",""]',
    't["b","Array","aGk="]',
    't["b","Buffer","a!k="]',
    't["b","Uint16Array","AQ=="]',
  ])('%j is malformed', (encoded) => {
    expect(() => decodeValue(encoded)).toThrow(/^The stored value is malformed/);
  });
});

describe('freeze', () => {
  const make = () => ({ list: [{ a: 1 }], date: new Date(5), map: new Map([[{}, {}]]), set: new Set([[]]) });

  test.each([
    (value) => (value.list[0].a = 2),
    (value) => value.list.push(1),
    (value) => value.date.setUTCFullYear(2000),
    (value) => value.map.set(1, 1),
    (value) => value.map.clear(),
    (value) => ([...value.map.keys()][0].a = 1),
    (value) => ([...value.map.values()][0].a = 1),
    (value) => value.set.add(1),
    (value) => value.set.delete(1),
    (value) => [...value.set][0].push(1),
  ])('stops change %#, which a copy allows', (change) => {
    const value = frozenCopy(kept(make()));
    expect(() => change(value)).toThrow(TypeError);
    change(copy(value));
    expect(value).toStrictEqual(make());
  });

  test.each([Buffer.from('a'), new ArrayBuffer(1), /a/g])('leaves a value that holds %p alone', (part) => {
    const value = kept({ first: {}, parts: new Set([part]) });
    expect(frozenCopy(value)).toBeUndefined();
    expect(objectsIn(value).some(Object.isFrozen)).toBe(false);
  });
});
