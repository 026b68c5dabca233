import { expect, test } from '@jest/globals';
import { isYoung, secondOf } from './lifetime.js';

const entryOf = (refreshAt, softExpiredAt?) => ({ refreshAt, refreshSecond: secondOf(refreshAt), softExpiredAt });

test.each(['2026-01-01T00:00:00.000Z', '2026-01-01T00:00:00.999Z', '2040-01-01T00:00:00.500Z'])(
  'an entry is young until the very millisecond of its refresh, at %s',
  (date) => {
    const at = Date.parse(date);
    const young = [-5000, -1, 0, 1, 5000].map((offset) => isYoung(entryOf(at), at + offset));
    expect(young).toEqual([true, true, false, false, false]);
    expect(isYoung(entryOf(at, at - 9000), at - 5000)).toBe(false);
  },
);

test('one that never ends stays young, and one whose time is no number never is', () => {
  expect([Infinity, NaN].map((at) => isYoung(entryOf(at), Date.now()))).toEqual([true, false]);
});
