import { expect, test } from '@jest/globals';
import { refusalOf } from './may-store.js';

const origin = {
  kind: 'set',
  bypassed: false,
  unfaithful: undefined,
  late: false,
  selfTagged: false,
  builtOnStale: false,
  hadRead: false,
};
const quiet = { invalidatedBy: 'nobody', uncommitted: false };
const own = { ...quiet, invalidatedBy: 'its caller' };
const others = { ...quiet, invalidatedBy: 'others' };
const unfaithful = { advice: 'Register the class' };

const CASES: any[][] = [
  ['a set that nothing has overtaken', {}, quiet, 'stored'],
  ['a fill that nothing has overtaken', { kind: 'fill', hadRead: true }, quiet, 'stored'],
  ['an untraced set that nothing has overtaken', { kind: 'untraced set' }, quiet, 'stored'],
  ['the plain write-through', {}, own, 'stored'],
  ['a late write with trackers of its own', { late: true, selfTagged: true }, quiet, 'stored'],

  ["a set after another's invalidation", {}, others, 'outdated'],
  ["a fill after another's invalidation", { kind: 'fill' }, others, 'outdated'],
  ['a fill after its own invalidation', { kind: 'fill' }, own, 'outdated'],
  ['a write-through in a scope that had read the data', { hadRead: true }, own, 'outdated'],
  ['a write-through after its scope has ended', { late: true, selfTagged: true }, own, 'outdated'],
  ['what an open transaction has changed', {}, { ...quiet, uncommitted: true }, 'outdated'],
  ['a write-through in an open transaction', {}, { ...own, uncommitted: true }, 'outdated'],

  ['a write without a lease or a stamp', {}, undefined, 'unavailable'],
  ['what may be built from a stale value', { builtOnStale: true }, quiet, 'stale-source'],
  ['a write-through that may be built from a stale value', { builtOnStale: true }, own, 'stale-source'],
  ['a key that is kept out', { bypassed: true }, quiet, 'bypass'],
  ['a key that is kept out, with no advice on its value', { bypassed: true, unfaithful }, quiet, 'bypass'],

  ['a value that would come back changed', { unfaithful }, quiet, 'unsafe', 'Register the class'],
  ['such a value without a lease, so that it is not shared', { unfaithful }, undefined, 'unsafe', 'Register'],
  ["a late write that has only its scope's trackers", { late: true }, quiet, 'unsafe', 'a scope that had ended'],
  ['an untraced set after an invalidation', { kind: 'untraced set' }, others, 'unsafe', 'Use getOrSet()'],
];

test.each(CASES.map(([name, ...row]) => [name, row]))('%s', (_, [facts, standing, outcome, advice]) => {
  const refusal = refusalOf({ ...origin, ...facts }, standing);
  expect(refusal?.cause ?? 'stored').toBe(outcome);
  expect(refusal?.hazard?.advice).toEqual(advice && expect.stringContaining(advice));
});
