import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, test } from '@jest/globals';
import { checkHistory } from '../../apps/consistency/src/history/check.js';
import type { FaultSpan, Version } from '../../apps/consistency/src/history/format.js';
import { unseenHazards } from '../../apps/consistency/src/history/hazards.js';
import { Recorder } from '../../apps/consistency/src/history/recorder.js';
import { formatReport } from '../../apps/consistency/src/history/report.js';
import { verdictOf } from '../../apps/consistency/src/history/verdict.js';
import { READ_WAYS, ROLES, WRITE_WAYS, type WriteWay } from '../../apps/consistency/src/workload.js';

let directory: string;
let recorders: Map<string, Recorder>;
beforeEach(() => {
  directory = mkdtempSync(join(tmpdir(), 'keytracker-history-'));
  recorders = new Map();
});
afterEach(() => rmSync(directory, { recursive: true }));

function recorder(process: string) {
  if (!recorders.has(process)) recorders.set(process, new Recorder(directory, process));
  return recorders.get(process)!;
}

function resolved(from: number, version: Version, way: WriteWay = 'tracker') {
  recorder('writer.1').event({ guarantee: { way, versions: [version], began: from - 5, from } });
}

function hit(began: number, ...versions: Version[]) {
  recorder('reader.1').read(0, 3, began, { versions, computedAt: began - 50 });
}

function check(faults: FaultSpan[] = []) {
  for (const each of recorders.values()) each.flush();
  return checkHistory(directory, faults);
}

describe('a read is stale', () => {
  test.each([
    ['not where it began before the invalidation resolved', 99.999, [0, 1], 0],
    ['not where the two cannot be ordered', 100, [0, 1], 0],
    ['where it began afterwards and shows an older version', 100.001, [0, 1], 1],
    ['not where it shows the version that was written', 101, [0, 2], 0],
    ['not where it shows a newer one', 101, [0, 3], 0],
    ['not where it shows another row', 101, [1, 0], 0],
  ] as const)('%s', (_, began, version, stale) => {
    resolved(100, [0, 2]);
    hit(began, version);
    expect(check().total).toMatchObject({ reads: 1, hits: 1, stale });
  });

  test('by the highest version resolved, in whatever order the writers finished', () => {
    resolved(300, [0, 5]);
    resolved(200, [0, 6]);
    resolved(100, [0, 4]);
    hit(150, [0, 4]);
    hit(350, [0, 6]);
    expect(check().total.stale).toBe(0);
    hit(350, [0, 5]);
    expect(check().witnesses).toMatchObject([{ version: 5, broken: { version: 6, guarantee: { from: 200 } } }]);
  });

  test('once, where any of the rows that it shows are old', () => {
    for (const row of [1, 2]) resolved(100, [row, 2]);
    hit(101, [0, 0], [1, 1], [2, 1]);
    hit(102, [1, 2], [2, 1]);
    expect(check().total).toEqual({ reads: 2, hits: 2, testedHits: 2, stale: 2, leaks: 0 });
  });

  test('also where it is no hit, but shared a fill that ended after it began', () => {
    resolved(100, [0, 2]);
    recorder('reader.1').read(0, 0, 101, { versions: [[0, 1]], computedAt: 120 });
    recorder('reader.1').read(0, 0, 102, undefined);
    expect(check().total).toEqual({ reads: 2, hits: 0, testedHits: 0, stale: 1, leaks: 0 });
  });

  test('as the last of many, in files that a kill cut short', () => {
    resolved(100, [0, 2]);
    for (let n = 0; n < 70_000; n++) hit(101, [0, 2]);
    hit(102, [0, 1]);
    recorder('reader.1').flush();
    appendFileSync(join(directory, 'reader.1.reads'), 'partial');
    appendFileSync(join(directory, 'writer.1.events'), '{"guarantee":{"wa');
    expect(check().total).toMatchObject({ reads: 70_001, stale: 1 });
  });

  test.each([
    ['schedule', true, 97, 0],
    ['schedule', true, 101, 1],
    ['schedule', true, 80, 1],
    ['schedule', false, 97, 1],
    ['rule-sequence', true, 97, 0],
    ['rule-sequence', false, 97, 1],
    ['tracker', true, 97, 1],
  ] as const)('unless its schedule was lost before the moment: %s, %s, at %d', (way, losesCommits, began, stale) => {
    resolved(100, [0, 2], way);
    hit(200, [0, 1]);
    expect(check([{ name: 'fault', victim: undefined, began, ended: began + 10, losesCommits }]).total.stale).toBe(
      stale,
    );
  });
});

describe('a read is a leak', () => {
  test.each([
    ['not where the value is for everyone', undefined, 'ann', 0],
    ['not where it is for the caller', 'ann', 'ann', 0],
    ['where it is for another caller', 'ann', 'bob', 1],
    ['where the caller is a stranger', 'ann', 'a stranger', 1],
    ['where it shows what no caller may see', 'nobody outside the server', 'ann', 1],
  ] as const)('%s', (_, audience, caller, leaks) => {
    const versions = [0, 1].map((row) => [row, 1] as const);
    recorder('reader.1').read(0, 3, 100, { versions, computedAt: 50, audience }, caller);
    expect(check().total).toMatchObject({ reads: 1, stale: 0, leaks });
  });

  test('that fails the run, and the report tells of the first', () => {
    for (const began of [1130, 1120]) {
      recorder('reader.1').read(0, 3, began, { versions: [[0, 1]], computedAt: 1050, audience: 'ann' }, 'bob');
    }
    const findings = check();
    const report = formatReport({ seed: 42, began: 1000, ended: 2000, faults: [] }, findings, verdictOf(findings, []));
    expect(report.slice(report.indexOf('Leak under')).split(/\n\s*/)).toEqual([
      'Leak under the key fill/3:',
      '50.000 ms  the value is computed, for ann',
      '120.000 ms  reader.1 begins the read that returns it to bob',
      'FAILED: 0 stale reads and 2 leaks (seed 42)',
    ]);
  });
});

test('a hazard of the release has shown only where its kind of key outlived its kind of invalidation', () => {
  const staleLoader = (row: number, way: WriteWay) => {
    resolved(100, [row, 2], way);
    recorder('reader.1').read(READ_WAYS.indexOf('loader'), 0, 200, { versions: [[row, 1]], computedAt: 50 });
  };
  staleLoader(0, 'tracker');
  expect(unseenHazards(check())).toContain('loader (after-loader)');
  staleLoader(1, 'after-loader');
  expect(unseenHazards(check())).not.toContain('loader (after-loader)');
});

test('the report tells the story of the first stale read, and the seed', () => {
  resolved(1100, [0, 2]);
  hit(1130, [0, 1]);
  hit(1120, [0, 1]);
  const faults = [{ name: 'pause', victim: 'reader', began: 1080, ended: 1110, losesCommits: false }];
  const findings = check(faults);
  const report = formatReport({ seed: 42, began: 1000, ended: 2000, faults }, findings, verdictOf(findings, []));
  expect(report.slice(report.indexOf('Stale read')).split(/\n\s*/)).toEqual([
    'Stale read of item 0 under the key fill/3:',
    '70.000 ms  the value is computed, from version 1',
    '80.000 ms  fault begins: pause of reader',
    '95.000 ms  writer.1 begins to write version 2, and invalidates by tracker',
    '100.000 ms  the invalidation has resolved and is in force',
    '110.000 ms  fault ends: pause of reader',
    '120.000 ms  reader.1 begins the read that returns version 1',
    'FAILED: 2 stale reads and 0 leaks (seed 42)',
  ]);
});

describe('a run without a stale read', () => {
  function record({ writeWays = [...WRITE_WAYS], rounds = 7, readsAt = 200 } = {}) {
    for (let round = 0; round < rounds; round++) for (const way of writeWays) resolved(100, [0, 1], way);
    for (const { name } of ROLES) {
      for (const way of READ_WAYS.keys()) {
        recorder(`${name}.1`).read(way, 0, readsAt, { versions: [[0, 1]], computedAt: 0 });
      }
    }
  }
  const verdict = (mishaps: string[] = []) => verdictOf(check(), mishaps);

  test('passes where it has tried everything', () => {
    record();
    expect(verdict()).toEqual({ outcome: 'passed', reasons: [] });
  });

  test('fails where one role mostly missed, however well the others did', () => {
    record();
    for (let n = 0; n < 2 * READ_WAYS.length; n++) recorder('shop-redis.2').read(0, 0, 200, undefined);
    expect(verdict()).toEqual({
      outcome: 'inconclusive',
      reasons: ['shop-redis had a hit rate of 33.3%, below 50.0%'],
    });
  });

  test('fails where too few invalidations resolved', () => {
    record({ rounds: 1 });
    expect(verdict().reasons).toEqual([`${WRITE_WAYS.length} invalidations resolved, below 100`]);
  });

  test('fails where one way to invalidate never resolved', () => {
    record({ writeWays: WRITE_WAYS.filter((way) => way !== 'sql') });
    expect(verdict().reasons).toEqual(['no invalidation by sql resolved']);
  });

  test('fails where the hits all came before the invalidations', () => {
    record({ readsAt: 50 });
    expect(verdict().reasons).toEqual(READ_WAYS.map((way) => `no ${way} key was hit after an invalidation`));
  });

  test('fails where a call threw what it may not, or a process crashed', () => {
    record();
    expect(verdict(['crashed'])).toEqual({ outcome: 'broken', reasons: ['crashed'] });
    recorder('writer.1').event({ error: 'TypeError' });
    expect(verdict()).toEqual({ outcome: 'broken', reasons: ['writer.1: TypeError'] });
  });
});
