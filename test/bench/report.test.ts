import { describe, expect, test } from '@jest/globals';
import { parseOptions } from '../../apps/bench/src/options.js';
import { chart } from '../../apps/bench/src/report/chart.js';
import { measuresFile, targetsFile } from '../../apps/bench/src/report/data-files.js';
import { atLeast, atMost, type Target, verdictsOf } from '../../apps/bench/src/report/results.js';
import { countStale, median } from '../../apps/bench/src/report/statistics.js';
import { summary, withResults } from '../../apps/bench/src/report/tables.js';

const rowWith = (...targets: Target[]) => ({
  id: 'row',
  title: 'Hits <& more>',
  seconds: 1,
  series: Object.entries({ ours: [900, 60, 1], slow: [10], fast: [30], none: [0] }).map(([name, samples]) => ({
    name,
    unit: 'hits/s',
    samples,
  })),
  targets,
});

describe('statistics', () => {
  test('the median sorts numbers as numbers', () => {
    expect(median([100, 9, 20])).toBe(20);
    expect(median([100, 9, 20, 10])).toBe(15);
    expect(() => median([])).toThrow('no samples');
  });

  test('a read is stale only if it began after the invalidation resolved', () => {
    const history = [
      { at: 10, version: 1 },
      { at: 20, version: 2 },
    ];
    const stale = (began: number, version: number) => countStale([{ began, version }], history);
    expect([stale(9, 0), stale(11, 0), stale(19, 1), stale(21, 1), stale(21, 2)]).toEqual([0, 1, 0, 1, 0]);
  });
});

describe('verdicts', () => {
  test.each([
    [atLeast(2, 'ours', 'slow', 'fast'), { rival: 'fast', value: 2, met: true }],
    [atLeast(3, 'ours', 'slow', 'fast'), { rival: 'fast', value: 2, met: false }],
    [atMost(5, 'ours', 'fast', 'slow'), { rival: 'slow', value: 6, met: false }],
    [atMost(0, 'none'), { value: 0, met: true }],
    [atLeast(1, 'ours', 'none'), { met: false }],
  ])('%j', (target, verdict) => {
    expect(verdictsOf(rowWith(target))).toMatchObject([verdict]);
  });

  test('a target must name what was measured', () => {
    expect(() => verdictsOf(rowWith(atMost(1, 'typo')))).toThrow('"typo"');
  });
});

describe('the report', () => {
  const rows = [rowWith(atLeast(3, 'ours', 'slow'), atLeast(4, 'ours', 'fast'))];
  const results = { command: 'npm run bench', environment: { Node: '20' }, rows };

  test('shows misses and failures', () => {
    expect(summary(rows)).toMatch(/ours ÷ fast +\| 2x +\| at least 4x +\| \*\*missed/);
    expect(summary([{ ...rowWith(), error: 'broken' }])).toContain('**failed**');
  });

  test('replaces only what is between the markers', () => {
    const page = withResults('before\n<!-- results:start -->\nOLD\n<!-- results:end -->\nafter', results);
    expect(page).toMatch(/^before\n[^]*ours ÷ fast[^]*Node: 20[^]*\nafter$/);
    expect(page).not.toContain('OLD');
    expect(withResults(page, results)).toBe(page);
    expect(() => withResults('no markers', results)).toThrow('results:start');
  });

  test("the page has each row's first target and its misses, and the data files have the rest", () => {
    const all = [rowWith(atLeast(3, 'ours', 'slow'), atMost(2000, 'none'), atLeast(4, 'ours', 'fast'))];
    const page = withResults('<!-- results:start --><!-- results:end -->', { ...results, rows: all });
    expect(page).toMatch(/ours ÷ slow[^]*ours ÷ fast/);
    expect(page).not.toContain('none');
    expect(targetsFile(all)).toContain('\nrow,none,0,at most 2000,met\nrow,ours ÷ fast,2,at least 4,missed\n');
    expect(measuresFile(all)).toContain('\nrow,ours,60,hits/s,1,900\nrow,slow,10,hits/s,,\n');
    const series = [{ name: 'a, "b"', unit: 'ms', samples: [1234] }];
    expect(measuresFile([{ ...rowWith(), series }])).toContain('\nrow,"a, ""b""",1234,ms,,\n');
  });

  test('the chart draws a win and a loss on opposite sides of the target, and escapes text', () => {
    const svg = chart(rows);
    expect(svg).toMatch(/class="met" x="570" y="\d+" width="45"/);
    expect(svg).toMatch(/class="missed" x="525" y="\d+" width="45"/);
    expect(svg).not.toContain('<&');
  });
});

test.each([
  [['--only', 'a,c'], 'no row "c"'],
  [['--rounds', '0'], '--rounds'],
  [['--publish', '--quick'], 'whole run'],
])('refuses %j', (args, message) => {
  expect(() => parseOptions(args, ['a', 'b'])).toThrow(message);
});
