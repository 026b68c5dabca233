import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { MOST_RECENT_ROWS, RecentRows } from './recent-rows.js';
import { RowIndex } from './row-index.js';

const NO_SOURCES = { keys: [], links: [] };
const entryOf = (fields) => ({ links: [], cohort: [], sources: NO_SOURCES, variant: [], marks: 0, ...fields });
const rowOf = (kind, subject, position, reference = false) => ({
  id: `${kind} ${subject} ${reference}`,
  kind,
  subject,
  position,
  qualifiers: reference ? { reference } : {},
});

test('never rules out an entry that the window would find a row for', () => {
  const key = fc.nat(150).map((n) => `/k/${n}`);
  const link = fc.nat(150).map((n) => `T(${n})`);
  const few = (item) => fc.oneof(fc.constant([]), fc.array(item, { maxLength: 3 }));
  const rarely = fc.nat(19).map((n) => n === 7);
  const named = fc.oneof(
    fc.tuple(fc.constant('key'), key),
    fc.tuple(fc.constant('tracker'), link),
    key.map((one) => ['pattern', JSON.stringify([`*${one.slice(2)}`])]),
  );
  const rows = fc.array(fc.tuple(named, rarely, rarely), { maxLength: 2 * MOST_RECENT_ROWS, size: 'max' });
  const sources = fc.oneof(fc.constantFrom(NO_SOURCES, 'many'), fc.record({ keys: few(key), links: few(link) }));
  const entries = fc.array(fc.record({ key, links: few(link), cohort: few(key), sources, behind: fc.nat(90) }), {
    minLength: 100,
  });
  const seen = { covered: 0, ruledOut: 0 };
  fc.assert(
    fc.property(rows, entries, (list, candidates) => {
      const [window, recent] = [new RowIndex(), new RecentRows()];
      // A name that is learnt late brings its earlier rows after the others.
      const all = list.map(([[kind, subject], reference, isLate], n) =>
        isLate && kind === 'tracker' ? [rowOf(kind, subject, n + 1), 1] : [rowOf(kind, subject, n + 1, reference), 0],
      );
      for (const [row] of all.sort((a, b) => a[1] - b[1])) for (const rows of [window, recent]) rows.add(row);
      for (const fields of candidates) {
        const entry = entryOf({ ...fields, position: Math.max(0, list.length - fields.behind) });
        const [covered, mayCover] = [window.some(entry, entry.position, () => true), recent.mayCover(entry)];
        if (covered) expect(mayCover).toBe(true);
        seen.covered += Number(covered);
        seen.ruledOut += Number(!mayCover);
      }
    }),
    { seed: 7, numRuns: 500 },
  );
  expect(Math.min(seen.covered, seen.ruledOut)).toBeGreaterThan(2000);
});

test('rules out most entries that a few unrelated rows have passed', () => {
  const recent = new RecentRows();
  for (let n = 1; n <= 4; n++) recent.add(rowOf('tracker', `User(${1e6 + n})`, n));
  recent.add(rowOf('pattern', '["*/drafts/*"]', 5));
  const entries = Array.from({ length: 1000 }, (_, n) =>
    entryOf({ key: `/users/${n}`, links: [`User(${n})`, `Team(${n % 100})`], position: 0 }),
  );
  expect(entries.filter((entry) => recent.mayCover(entry)).length).toBeLessThan(200);
});
