import { compileKeyFilter, type Entry, LIMITS } from '@keytracker/core';
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { sampleEntry } from './sample-entry.js';
import type { StoreClient } from './store-client.js';

/** `open` opens the same store again: for the same app, or with a suffix for another. */
type Case = (store: StoreClient, open: (appSuffix?: string) => StoreClient) => Promise<void>;

const LONG = 'k'.repeat(LIMITS.keyBytes - 1);
const ODD_KEYS = [
  ...['', ' ', 'a', 'A', 'a ', 'a\n', 'a\0', 'a\0b', '\ud800', '\udc00', '\ufffd', '\ufffdd800', 'é', 'e\u0301', '🔑'],
  ...['*', '%', '{a}', '{}', ':', '[', '["",[]]a', '__proto__', "'; --", '../a', `${LONG}1`, `${LONG}2`],
];

class Edition {
  readonly year = 1815;
}

export const CASES: Readonly<Record<string, Case>> = {
  async 'answers one item for each key, in order'(store) {
    await store.write(sampleEntry('a', 1), sampleEntry('b', 2));
    same(await store.values('absent'), [undefined]);
    same(await store.values('b', 'absent', 'a', 'b'), [2, undefined, 1, 2]);
    same(await store.values(), []);
  },

  async 'returns values as they went in'(store) {
    const values = [
      ...[null, false, 0, '', 'a\0\n\ud800é🔑', 10n ** 30n, new Date(1e12), Buffer.from([0, 255])],
      { list: [1, { deep: new Map([['a', new Set([1])]]) }] },
    ];
    const entries = values.map((value, index) => sampleEntry(`value-${index}`, value));
    await store.write(...entries);
    same(await store.values(...entries.map(({ slot }) => slot)), values);
  },

  async 'returns an instance with its class, and deletes that write'(store) {
    const entry = sampleEntry('a', new Edition());
    await store.write(entry);
    same(await store.values('a'), [new Edition()]);
    await store.remove({ slot: 'a', id: entry.id });
    same(await store.values('a'), [undefined]);
  },

  async 'keeps what an entry was built from, its stamp and its times'(store) {
    const entry = sampleEntry('/books/1', 'book', {
      cache: 'pages',
      variant: { language: 'en' },
      links: ['User(7)', 'Book("\0\ud800")'],
      replay: [
        { id: 'User(7)', filter: undefined },
        { id: 'Books()', filter: compileKeyFilter(['/books/*', '!/books/*/cover']) },
      ],
      sources: { keys: ['/authors/1'], links: ['Author(1)'] },
      cohort: ['/books/1', '/books/2'],
      position: Number.MAX_SAFE_INTEGER,
      refreshProbability: 0.25,
      staleWhileRevalidate: 1000,
      staleIfError: 2000.5,
    });
    await store.write(entry);
    const [read] = await store.read(entry.slot);
    assert.ok(read, 'The entry is missing');
    same(comparable(read), comparable(entry));
    const filter = read.replay[1]?.filter;
    same([filter?.matches('/books/2'), filter?.matches('/books/2/cover')], [true, false]);
  },

  async 'replaces an entry that is written again'(store) {
    await store.write(sampleEntry('a', 'old'));
    await store.write(sampleEntry('a', 'new'));
    same(await store.values('a'), ['new']);
  },

  async 'tells apart keys of any characters, up to 8 KiB'(store) {
    const entries = ODD_KEYS.map((key, index) => sampleEntry(key, index));
    entries.push(sampleEntry('a', 'named', { cache: 'other' }), sampleEntry('a', 'variant', { variant: { v: 1 } }));
    await store.write(...entries);
    same(
      await store.values(...entries.map(({ slot }) => slot)),
      entries.map(({ value }) => value),
    );
  },

  async 'keeps apps apart'(store, open) {
    const other = open(':a');
    await store.write(sampleEntry('a:b', 'mine'), sampleEntry('b', 'mine too'));
    await other.write(sampleEntry('b', 'theirs'));
    same(await other.values('b', 'a:b'), ['theirs', undefined]);
    await other.remove({ slot: 'b' });
    same(await store.values('a:b', 'b'), ['mine', 'mine too']);
  },

  async 'deletes the keys given and no others'(store) {
    await store.write(...['a', 'ab', 'a*', 'c'].map((key) => sampleEntry(key, key)));
    await store.remove({ slot: 'a*' }, { slot: 'absent' }, { slot: 'c' });
    same(await store.values('a', 'ab', 'a*', 'c'), ['a', 'ab', undefined, undefined]);
  },

  async 'deletes one write and leaves a newer one'(store) {
    await store.write(sampleEntry('a', 'dead', { id: 'one' }), sampleEntry('b', 'dead', { id: 'one' }));
    await store.write(sampleEntry('b', 'fresh', { id: 'one-more' }));
    await store.remove({ slot: 'a', id: 'one' }, { slot: 'b', id: 'one' }, { slot: 'absent', id: 'one' });
    same(await store.values('a', 'b'), [undefined, 'fresh']);
  },

  async 'handles 1,200 keys at once'(store) {
    const entries = Array.from({ length: 1200 }, (_, index) => sampleEntry(`key-${index}`, index));
    await store.write(...entries);
    await store.remove(...entries.filter((_, index) => index % 2 === 0));
    const expected = entries.map((_, index) => (index % 2 === 0 ? undefined : index));
    same(await store.values(...entries.map(({ slot }) => slot)), expected);
  },

  async 'gives each of many concurrent callers its own answer'(store) {
    const keys = Array.from({ length: 50 }, (_, index) => `key-${index}`);
    await Promise.all(keys.map((key) => store.write(sampleEntry(key, key))));
    same((await Promise.all(keys.map((key) => store.values(key)))).flat(), keys);
  },

  async 'holds a value of 16 MiB'(store) {
    const value = 'v'.repeat(LIMITS.valueBytes);
    await store.write(sampleEntry('large', value));
    const [read] = await store.values('large');
    await store.remove({ slot: 'large' });
    assert.ok(read === value, 'The value did not come back');
  },

  async 'keeps an entry through its grace period'(store) {
    await store.write(sampleEntry('a', 'in grace', { ttl: 1, staleIfError: 600_000 }));
    // Long enough for a store that takes milliseconds for microseconds.
    await sleep(700);
    same(await store.values('a'), ['in grace']);
  },

  async 'drops an entry whose time is up, unless it is local'(store) {
    await store.write(sampleEntry('short', 1, { ttl: 50 }), sampleEntry('long', 2));
    // The client judges expiry in a local store, which must therefore go on listing the entry for the sweeper.
    if (store.tier.kind === 'local') return same(store.tier.slots().sort(), ['long', 'short']);
    // Some servers count in whole seconds.
    const deadline = performance.now() + 3000;
    while (performance.now() < deadline && (await store.read('short'))[0]) await sleep(25);
    same(await store.values('short', 'long'), [undefined, 2]);
  },

  async 'shares entries between clients unless it is local, and outlives one that closes'(store, open) {
    const second = open();
    await second.write(sampleEntry('a', 'from the second'));
    await second.close();
    await store.write(sampleEntry('b', 'from the first'));
    same(await store.values('a', 'b'), [
      store.tier.kind === 'shared' ? 'from the second' : undefined,
      'from the first',
    ]);
  },
};

/** Compares printed forms: under Jest, deepStrictEqual takes objects from Node's own realm for different ones. */
function same(actual: unknown, expected: unknown): void {
  const print = (value: unknown): string => inspect(value, { depth: null, maxArrayLength: null, sorted: true });
  assert.equal(print(actual), print(expected));
}

function comparable({ frozen, replay, passedOver, release, ...rest }: Entry): object {
  return { ...rest, passedOver, release, replay: replay.map(({ id, filter }) => [id, filter?.patterns]) };
}
