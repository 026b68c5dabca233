import { PassThrough, Writable } from 'node:stream';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from '@jest/globals';
import { LimitExceededError, UncacheableValueError } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { containsJson, copierOf, copy, decodeValue, encodeValue, frozenCopy, sameValue, snapshot } from './index.js';
import { MAX_DEPTH } from './walk.js';

const kept = (value) => snapshot(value).value;

function nest(depth, wrap, value = 1) {
  for (let level = 0; level < depth; level++) value = wrap(value);
  return value;
}

test('the values of another realm are recognized', () => {
  const source = '({ a: [new Date(5), new Map([[1, new Set([/x/g])]]), new Int16Array([1, 2])] })';
  expect(kept(runInNewContext(source))).toStrictEqual({
    a: [new Date(5), new Map([[1, new Set([/x/g])]]), new Int16Array([1, 2])],
  });
});

describe('refusals', () => {
  class Secret {
    #text = 'x';
    get text() {
      return this.#text;
    }
  }
  class JsonError extends Error {
    toJSON() {
      return {};
    }
  }

  test.each([
    ['a function', () => 1],
    ['a symbol', Symbol('x')],
    ['a promise', Promise.resolve()],
    ['a stream', new PassThrough()],
    ['a stream', new Writable()],
    ['a stream', new ReadableStream()],
    ['a stream', new WritableStream()],
    ['an iterator', [].values()],
    ['an iterator', (function* () {})()],
    ['an iterator', (async function* () {})()],
    ['an Error', new JsonError()],
    ['an Error', new DOMException('x')],
    ['an instance of WeakMap', new WeakMap()],
    ['an instance of WeakSet', new WeakSet()],
    ['an instance of WeakRef', new WeakRef({})],
    ['an instance of Response', new Response('x')],
    ['an instance of Headers', new Headers({ a: 'b' })],
    ['an instance of URLSearchParams', new URLSearchParams('a=b')],
    ['an instance of Blob', new Blob(['x'])],
    ['an instance of TransformStream', new TransformStream()],
    ['an instance of Intl.NumberFormat', new Intl.NumberFormat()],
    ['an instance of String', Object('x')],
    ['an instance of Secret', new Secret()],
  ])('%s (%#)', (what, save) => {
    expect(() => snapshot({ user: { save } })).toThrow(UncacheableValueError);
    expect(() => snapshot({ user: { save } })).toThrow(`value.user.save is ${what}`);
  });

  test('undefined at the top', () => {
    expect(() => snapshot(undefined)).toThrow(UncacheableValueError);
  });

  test('the path escapes names and shows no value', () => {
    const value = { 'a\n': ['secret', new Map([['secret', new Set(['secret', Symbol('secret')])]])] };
    expect(() => snapshot(value)).toThrow(
      new UncacheableValueError("Cannot cache this value: value['a\\n'][1].values()[0].values()[1] is a symbol"),
    );
  });

  test('a cycle, but not a repeated reference', () => {
    const user = { books: [] };
    expect(kept([user, user])).toEqual([user, user]);
    user.books.push({ user });
    expect(() => snapshot(user)).toThrow('value.books[0].user is a circular reference');
  });
});

describe('limits', () => {
  test.each([
    ['text', (size) => 'a'.repeat(size)],
    ['wide text', (size) => 'é'.repeat(size >> 1) + 'a'.repeat(size & 1)],
    ['a Buffer', (size) => Buffer.alloc(size)],
  ])('%s may have exactly 16 MiB', (_, make) => {
    expect(snapshot(make(LIMITS.valueBytes)).bytes).toBe(LIMITS.valueBytes);
    expect(() => snapshot(make(LIMITS.valueBytes + 1))).toThrow(LimitExceededError);
  });

  test('the size is near that of the JSON', () => {
    const rows = Array.from({ length: 100 }, (_, id) => ({ id, title: `Book ${id}`, price: id / 7, tags: ['new'] }));
    expect(Math.abs(snapshot(rows).bytes / JSON.stringify(rows).length - 1)).toBeLessThan(0.3);
    expect(snapshot('').bytes).toBe(1);
  });

  test('a huge sparse array is refused', () => {
    expect(() => snapshot(new Array(2 ** 32 - 1))).toThrow(LimitExceededError);
  });

  test('an exponential graph is refused without being walked', () => {
    let reads = 0;
    const leaf = {
      get read() {
        return ++reads;
      },
    };
    expect(() => snapshot(nest(60, (part) => [part, part], leaf))).toThrow(LimitExceededError);
    expect(reads).toBeLessThan(1000);
  });

  test('a large shared part counts each time, and its copies are separate', () => {
    const part = { text: 'a'.repeat(10_000), at: new Date(0) };
    const { value, bytes } = snapshot([part, part]);
    expect(bytes).toBeGreaterThan(20_000);
    const [first, second] = copy(frozenCopy(value));
    expect(first).toEqual(part);
    expect(first).not.toBe(second);
  });

  test('a shared part cannot carry a value past the depth', () => {
    const part = nest(MAX_DEPTH - 1, (inner) => [inner], 'a'.repeat(10_000));
    expect(() => snapshot([part, [part]])).toThrow('levels deep');
  });

  test.each([
    ['arrays', (inner) => [inner]],
    ['objects', (inner) => ({ inner })],
    ['Maps', (inner) => new Map([['a', inner]])],
  ])('everything works on the deepest %s, and deeper ones are refused', (_, wrap) => {
    const value = kept(nest(MAX_DEPTH, wrap));
    expect(sameValue(frozenCopy(value), copierOf(value).copy(value))).toBe(true);
    expect(sameValue(decodeValue(encodeValue(value)), copy(value))).toBe(true);
    expect(containsJson(value, value)).toBe(true);
    expect(() => snapshot(wrap(value))).toThrow(`… is nested more than ${MAX_DEPTH} levels deep`);
  });
});

test('holes become undefined, and a view keeps only its own bytes', () => {
  const [holes, view] = kept([new Array(1), Buffer.from('secret ab').subarray(7)]);
  expect(holes).toStrictEqual([undefined]);
  expect(Buffer.from(view.buffer).toString()).toBe('ab');
});
