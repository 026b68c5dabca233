import { runInNewContext } from 'node:vm';
import { describe, expect, test } from '@jest/globals';
import { containsJson, sameValue } from './index.js';

describe('containsJson', () => {
  test.each([
    [{ a: 1, b: { c: 2, d: 3 } }, { b: { c: 2 } }, true],
    [{ a: { b: 1 } }, { b: 1 }, false],
    [{ a: 1 }, {}, true],
    [{ a: 1 }, { a: '1' }, false],
    [{}, { a: null }, false],
    [{}, JSON.parse('{"__proto__":{}}'), false],
    [[1, 2, 3], [3, 1, 1], true],
    [[1, 2, [1, 3]], [1, 3], false],
    [[1, 2, [1, 3]], [[3]], true],
    [[{ a: 1, b: 2 }], [{ a: 1 }], true],
    [[{ a: 1 }, { b: 2 }], [{ a: 1, b: 2 }], false],
    [[{ a: 1 }], { a: 1 }, false],
    [[], {}, false],
    [{}, [], false],
    [['a'], 'a', true],
    ['a', ['a'], false],
    [{ a: ['x'] }, { a: 'x' }, false],
    [null, null, true],
    [{ at: new Date(0) }, { at: '1970-01-01T00:00:00.000Z' }, true],
    [['1970-01-01T00:00:00.000Z'], new Date(0), true],
    [{ at: new Date(0) }, { at: {} }, false],
    [{ at: new Date(NaN), n: NaN, list: [undefined] }, { at: null, n: null, list: [null] }, true],
    [{ a: undefined }, { a: null }, false],
    [{}, { a: undefined }, true],
    [{ a: 5n, b: 5n, c: 5 }, { a: 5, b: '5', c: 5n }, true],
    [9007199254740993n, '9007199254740992', false],
    [new Map([[7, new Set(['a', 'b'])]]), { 7: ['b'] }, true],
    [new Map([[Object.create(null), 1]]), { a: 1 }, false],
    [{ a: Buffer.from('x') }, { a: {} }, false],
  ])('%p, %p: %p', (value, wanted, expected) => {
    expect(containsJson(value, wanted)).toBe(expected);
  });
});

describe('sameValue', () => {
  test('ignores order and realm', () => {
    const other = runInNewContext('({ b: new Set([{ y: 2 }, { x: 1 }]), a: new Map([[2, NaN], [1, new Date(NaN)]]) })');
    const a = new Map().set(1, new Date(NaN)).set(2, NaN);
    expect(sameValue({ a, b: new Set([{ x: 1 }, { y: 2 }]) }, other)).toBe(true);
  });

  test('tells values apart that look alike', () => {
    const scalars = [null, undefined, NaN, 0, -0, 1, 1n, '1', '', 'a', 'a,b', true];
    const lists = [[], [undefined], ['a', 'b'], ['b', 'a'], ['a,b'], [['a', 'b']], ['a', ['b']]];
    const objects = [{}, { a: undefined }, { a: 'b' }, { b: 'a' }, new Date(0), new Date(1), /a/, /a/g];
    const collections = [new Map(), new Map([['a', 'b']]), new Set(), new Set([{}]), new Set([{}, {}])];
    const binary = [Buffer.from([1]), Buffer.from([2]), new Uint8Array([1]), new Uint8Array([1]).buffer];
    const values = [...scalars, ...lists, ...objects, ...collections, ...binary];
    values.forEach((value, index) => {
      expect(values.flatMap((other, at) => (sameValue([value], [other]) ? [at] : []))).toEqual([index]);
    });
  });
});
