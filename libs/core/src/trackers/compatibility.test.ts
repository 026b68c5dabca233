import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { includesFilter } from '../patterns/inclusion.js';
import { compileKeyFilter } from '../patterns/index.js';
import { compareDefinitions } from './compatibility.js';
import { param } from './param.js';
import { tracker } from './tracker.js';

const kinds = (before, after) =>
  compareDefinitions(tracker('T', before).definition, tracker('T', after).definition).map(({ kind }) => kind);

test.each([
  [['id'], [param.text('id')], []],
  [['id'], [param.int('id')], ['params']],
  [['id'], ['id', 'tenant'], ['params']],
  [['a', 'b'], ['b', 'a'], ['params']],
  [['id'], ['slug'], ['param-names']],
])('params %j to %j: %j', (before, after, expected) => {
  expect(kinds({ params: before }, { params: after })).toEqual(expected);
});

test.each([
  [undefined, ['**'], []],
  [['/a/*', '/b/*'], ['/b/*', '/a/*'], []],
  [undefined, ['/a/*'], ['filter-narrowed']],
  [['/a/*', '/b/*'], ['/a/*'], ['filter-narrowed']],
  [['/a/*'], ['/a/*', '!/a/*/cover'], ['filter-narrowed']],
  [['/a/*'], ['/a/?'], ['filter-narrowed']],
  [['/a/*'], undefined, ['filter-widened']],
  [['/a/[0-9]'], ['/a*'], ['filter-widened']],
  [['/a/*'], ['/{a,b}/*'], ['filter-widened']],
  [['/a/*', '!/a/*/cover'], ['/a/*'], ['filter-widened']],
  [['/a/*'], ['/a/*', '/b/*', '!/b/*/cover'], ['filter-widened']],
])('keys %j to %j: %j', (before, after, expected) => {
  expect(kinds({ keys: before }, { keys: after })).toEqual(expected);
});

test('a filter that is called as wide loses no key', () => {
  const text = (parts: string[]) => fc.array(fc.constantFrom(...parts), { maxLength: 3 }).map((list) => list.join(''));
  const pattern = fc.tuple(fc.constantFrom('', '', '!'), text(['a', 'b', '*', '*', '?', '{a,b*}', '[ab]']));
  const filter = fc.array(
    pattern.map((parts) => parts.join('')),
    { minLength: 1, maxLength: 2 },
  );
  const keys = ['', ...[...'abc'].flatMap((a) => [a, ...[...'abc'].flatMap((b) => [a + b, `${a + b}a`, `${a + b}b`])])];
  fc.assert(
    fc.property(filter, filter, (outer, inner) => {
      fc.pre(includesFilter(outer, inner));
      const [wide, narrow] = [compileKeyFilter(outer), compileKeyFilter(inner)];
      expect(keys.filter((key) => narrow.matches(key) && !wide.matches(key))).toEqual([]);
    }),
    { numRuns: 500 },
  );
});
