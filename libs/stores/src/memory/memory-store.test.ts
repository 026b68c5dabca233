import { expect, test } from '@jest/globals';
import type { LocalTier } from '@keytracker/core';
import { sampleEntry } from '../../../testing/src/conformance/sample-entry.js';
import { memoryStore, type MemoryStoreOptions } from './memory-store.js';

const open = (options?: MemoryStoreOptions) =>
  memoryStore(options).open({ app: 'app', now: Date.now, report: () => {} }) as LocalTier;

test('past maxEntries the least recently used goes, and a peek is no use', () => {
  const tier = open({ maxEntries: 3 });
  for (const key of ['a', 'b', 'c']) tier.set(sampleEntry(key, key));
  tier.get('a');
  tier.peek('b');
  tier.set(sampleEntry('d', 'd'));
  expect(tier.slots().sort()).toEqual(['a', 'c', 'd']);
  for (let index = 0; index < 100; index++) tier.set(sampleEntry(`${index}`, index));
  expect(tier.slots().sort()).toEqual(['97', '98', '99']);
});

test('a huge maxEntries allocates nothing', () => {
  expect(open({ maxEntries: Number.MAX_SAFE_INTEGER }).set(sampleEntry('a', 1))).toBe(true);
});

const large = 'x'.repeat(8000);
test.each([
  ['values', (key) => sampleEntry(key, large)],
  ['wide characters twice', (key) => sampleEntry(key, '語'.repeat(4000))],
  [
    'the header of each small object',
    (key) =>
      sampleEntry(
        key,
        Array.from({ length: 200 }, () => ({ a: 1 })),
      ),
  ],
  ['keys', (key) => sampleEntry(key + large, 1)],
  ['links', (key) => sampleEntry(key, 1, { links: [large] })],
  ['replayed tags', (key) => sampleEntry(key, 1, { replay: [{ id: large, filter: undefined }] })],
  ['sources', (key) => sampleEntry(key, 1, { sources: { keys: [large], links: [] } })],
  ['cohorts', (key) => sampleEntry(key, 1, { cohort: [large] })],
])('maxBytes counts %s', (_, entryFor) => {
  const tier = open({ maxBytes: 20_000 });
  for (const key of ['a', 'b', 'c']) tier.set(entryFor(key));
  expect(tier.slots().map((slot) => slot[0])).toEqual(['c', 'b']);
});

test('an entry too large to keep removes the one that it replaces, and no other', () => {
  const tier = open({ maxBytes: 5000 });
  tier.set(sampleEntry('a', 'old'));
  tier.set(sampleEntry('b', 'other'));
  expect(tier.set(sampleEntry('a', large))).toBe(false);
  expect(tier.slots()).toEqual(['b']);
});

test('frozen shares one frozen value, except what cannot be frozen', () => {
  const tier = open({ frozen: true });
  tier.set(sampleEntry('plain', { list: [1] }));
  tier.set(sampleEntry('binary', { data: Buffer.from('a') }));
  expect(tier.get('plain')).toBe(tier.get('plain'));
  expect(tier.get('plain')?.frozen).toBe(true);
  expect(Object.isFrozen((tier.get('plain')?.value as any).list)).toBe(true);
  expect(tier.get('binary')?.frozen).toBe(false);
});

test.each([
  [{ maxEntries: 0 }, 'maxEntries must be a positive whole number'],
  [{ maxBytes: '1mb' }, 'maxBytes must be a positive whole number'],
  [{ frozen: 'yes' }, 'frozen must be true or false'],
  [{ max: 5 }, "unknown option 'max'"],
])('refuses %j', (options, message) => {
  expect(() => memoryStore(options as never)).toThrow(message);
});
