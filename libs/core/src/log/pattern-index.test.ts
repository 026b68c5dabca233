import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { compileKeyFilter } from '../patterns/index.js';
import { PatternIndex } from './pattern-index.js';

const rowOf = (pattern, position) => ({
  id: String(position),
  kind: 'pattern',
  subject: JSON.stringify([pattern]),
  position,
});

function found(index, key, after) {
  const positions: number[] = [];
  index.some(key, after, (row) => void positions.push(row.position));
  return positions.sort((a, b) => a - b);
}

test('finds exactly the rows that trying each would, also after removals', () => {
  const text = (units, maxLength) =>
    fc.array(fc.constantFrom(...units), { maxLength, size: 'max' }).map((parts) => parts.join(''));
  const patterns = fc.array(text(['a', 'b', 'abababab', '*', '*', '?', '{a,b}'], 5), { maxLength: 60, size: 'max' });
  let matches = 0;
  fc.assert(
    fc.property(patterns, text(['a', 'b', 'abababab'], 5), fc.nat(20), (list, key, after) => {
      const index = new PatternIndex();
      const rows = list.map((pattern, n) => rowOf(pattern, n + 1));
      for (const row of rows) index.add(row);
      for (const row of rows) if (row.position % 5 === 0) index.remove(row);
      const expected = list.flatMap((pattern, n) =>
        n + 1 > after && (n + 1) % 5 !== 0 && compileKeyFilter(pattern).matches(key) ? [n + 1] : [],
      );
      matches += expected.length;
      expect(found(index, key, after)).toEqual(expected);
    }),
    { seed: 7, numRuns: 500 },
  );
  expect(matches).toBeGreaterThan(500);
});

test.each(['/books/#/*', '*/books/#', '/search?item=#&*', '*:user:#:*'])(
  'tries few of 10,000 patterns like %s',
  (shape) => {
    const index = new PatternIndex();
    for (let n = 1; n <= 10_000; n++) index.add(rowOf(shape.replace('#', String(n)), n));
    const prototype = Object.getPrototypeOf(compileKeyFilter('*'));
    const { matches } = prototype;
    let tried = 0;
    prototype.matches = function (key) {
      tried++;
      return matches.call(this, key);
    };
    try {
      expect(found(index, shape.replace('#', '7777').replaceAll('*', 'x'), 0)).toEqual([7777]);
    } finally {
      prototype.matches = matches;
    }
    expect(tried).toBeLessThan(100);
  },
);
