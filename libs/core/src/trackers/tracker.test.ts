import { describe, expect, test } from '@jest/globals';
import { LimitExceededError } from '../support/errors.js';
import { trackersIn } from './definition.js';
import { param } from './param.js';
import { possibleTrackerIds } from './tracker-id.js';
import { tracker } from './tracker.js';

const UUID = 'c0ffee00-0000-4000-8000-00000000abcd';
const User = tracker('User', { params: [param.int('id')] });
const Book = tracker('Book', { params: [param.uuid('id')] });
const Pair = tracker('Pair', { params: ['left', 'right'] });

describe('arguments have one spelling', () => {
  test('an int', () => {
    expect([42, '42', 42n, '042', '+42'].map((id) => User(id).id)).toEqual(Array(5).fill('User(42)'));
    expect([0, -0, '-0', '000'].map((id) => User(id).id)).toEqual(Array(4).fill('User(0)'));
    expect(User('-09007199254740993').id).toBe(User(-9007199254740993n).id);
  });

  test('a uuid', () => {
    expect(Book(UUID.toUpperCase()).id).toBe(`Book(${UUID})`);
  });

  test('text, whatever it holds', () => {
    const pairs = [
      ['a:b', 'c'],
      ['a', 'b:c'],
      ['a,b', 'c'],
      ['a', 'b,c'],
      ['"a"', 'c'],
      ['a', 'c'],
      ['', 'ac'],
      ['\ud800', 'c'],
      ['\ud801', 'c'],
    ];
    expect(new Set(pairs.map(([left, right]) => Pair(left, right).id)).size).toBe(pairs.length);
    expect(Pair(42, 42n).id).toBe(Pair('42', '42').id);
    expect(Pair('a:b', '042').id).toBe('Pair("a:b",042)');
  });

  test('a parent gets a large int without losing digits', () => {
    const seen: unknown[] = [];
    const Child = tracker('Child', { params: [param.int('id')], parents: (id) => (seen.push(id), []) });
    for (const id of ['07', 2n ** 60n + 1n]) Child(id)[Symbol.for('keytracker.parents')]();
    expect(seen).toEqual([7, '1152921504606846977']);
  });
});

test.each([undefined, null, '', '4x', '1e3', ' 4', 1.5, NaN, 2 ** 53, {}, [4], true])('User(%p) is refused', (id) => {
  expect(() => User(id)).toThrow(TypeError);
  expect(() => User(id)).toThrow(/User.*"id"/);
});

test('other bad arguments name the tracker and the parameter', () => {
  expect(() => Book('42')).toThrow(/Book.*"id" must be a UUID/);
  expect(() => Pair('a')).toThrow(/Pair.*"right" is missing/);
  expect(() => User(1, 2)).toThrow(/User\(id\) takes 1/);
  expect(Pair('é'.repeat(512), '').args[0]).toHaveLength(512);
  expect(() => Pair('é'.repeat(513), '')).toThrow(LimitExceededError);
});

test('a bad definition is refused where it is made', () => {
  expect(() => tracker('Has space')).toThrow(/name must be/);
  expect(() => tracker('T', { params: ['id', param.int('id')] })).toThrow(/two parameters/);
  expect(() => tracker('T', { key: ['/a'] })).toThrow(/unknown option 'key'/);
  expect(() => tracker('T', { keys: [] })).toThrow(/Tracker T: keys/);
  expect(() => tracker('T', { parents: [] })).toThrow(/parents must be a function/);
});

test('a collection may nest, and holds nothing but trackers', () => {
  expect(trackersIn({ User, shop: { Book, again: User } }).map(({ definition }) => definition.name)).toEqual([
    'User',
    'Book',
  ]);
  expect(() => trackersIn({ User, version: 3 })).toThrow(TypeError);
});

test('raw arguments take the spelling of a known definition, else every spelling', () => {
  expect(possibleTrackerIds('User', ['042'], [['int']])).toEqual(['User(42)']);
  expect(possibleTrackerIds('User', ['042'], [['text']])).toEqual(['User(042)']);
  expect(possibleTrackerIds('User', ['042'], [])).toEqual(['User(42)', 'User(042)']);
});
