import { expect, test } from '@jest/globals';
import { EXPORTED_NAMES } from '../packaging/expected.js';
import { readPage } from './pages.js';

/** For each "## `subpath`" section, the names that begin the code spans in the first column of its tables. */
const documented = new Map(
  readPage('docs/reference/api.md')
    .text.split(/^## /m)
    .filter((section) => section.startsWith('`keytracker'))
    .map((section) => {
      const cells = section.match(/^\| .*? \|/gm) ?? [];
      const spans = cells.flatMap((cell) => cell.match(/`[^`]+`/g) ?? []);
      // A span such as `cache.get(key)` is a member, not an export.
      const names = spans.flatMap((span) => /^`@?(\w+)[`(<]/.exec(span)?.[1] ?? []);
      return [section.split('`')[1], [...new Set(names)].sort()];
    }),
);

test('the reference has a section for each subpath', () => {
  expect([...documented.keys()].sort()).toEqual(Object.keys(EXPORTED_NAMES).sort());
});

test.each(Object.entries(EXPORTED_NAMES))('it has a row for each export of %s, and no other', (subpath, names) => {
  expect(documented.get(subpath)).toEqual([...names.values, ...names.types].sort());
});
