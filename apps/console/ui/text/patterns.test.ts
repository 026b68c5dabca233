import { expect, test } from '@jest/globals';
import { compileKeyFilter } from '@keytracker/core';
import fc from 'fast-check';
import { linesOf, patternFor } from './patterns.js';

test('the pattern for a key passes through the form whole, and matches that key but no longer one', () => {
  const key = fc.string({ unit: fc.constantFrom(...'a/ \n\r\t\u00a0!*?{},[]-\\é😀'), minLength: 1 });
  fc.assert(
    fc.property(key, (key) => {
      const patterns = linesOf(patternFor(key));
      expect(patterns).toEqual([patternFor(key)]);
      expect([key, `${key}a`].map((text) => compileKeyFilter(patterns).matches(text))).toEqual([true, false]);
    }),
    { numRuns: 500 },
  );
});
