import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { type Fill, FillTimeoutError, type KeyTracker } from 'keytracker';
import { eventually, gate, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { TcpProxy } from '../support/tcp-proxy.js';

const organization = useOrganization();
let proxy: TcpProxy;
let cache: KeyTracker;

beforeEach(async () => {
  proxy = await TcpProxy.launch(registryUrl());
  proxy.cut();
  cache = await organization.open({ registry: proxy.url, policies: [{ keys: '/cart', cache: false }] });
});
afterEach(() => proxy.dispose());

const times = <T>(count: number, work: (index: number) => Promise<T>) =>
  Promise.all(Array.from({ length: count }, (_, index) => work(index)));
const read = <T>(fill: Fill<T>, options = {}) => cache.run(() => cache.getOrSet('/key', fill, options));
const misses = (count: number) => eventually(() => expect(cache.stats().misses.unavailable).toBe(count));

/** Starts a fill that has read `'old'`, and holds it. */
async function holdFill() {
  const { pass, open, reached } = gate();
  const result = read(async () => (await pass(), 'old'));
  await reached;
  return () => (open(), result);
}

test.each<[string, (fill: Fill<object>) => Promise<object[]>]>([
  ['outside any scope', (fill) => times(200, () => cache.getOrSet('/key', fill))],
  ['in one scope', (fill) => cache.run(() => times(200, () => cache.getOrSet('/key', fill)))],
  ['in a scope each', (fill) => times(200, () => read(fill))],
])('200 reads at once %s share their fills, and nothing is kept', async (_, readAll) => {
  let calls = 0;
  const values = await readAll(async () => ({ call: ++calls }));
  expect(calls).toBeLessThanOrEqual(2);
  expect(new Set(values).size).toBe(200);
  expect(await read(() => 'later')).toBe('later');
});

test('those who ask during a fill share the next one, and never that one', async () => {
  const finish = await holdFill();
  let calls = 0;
  const later = times(20, () => read(() => `new ${++calls}`));
  await misses(21);
  expect(await finish()).toBe('old');
  expect(new Set(await later)).toEqual(new Set(['new 1']));
});

test('a caller does not take a later fill from a scope that began before it asked', async () => {
  const finish = await holdFill();
  const [early, late] = [gate(), gate()];
  const asksEarly = cache.run(async () => (await early.pass(), cache.getOrSet('/key', () => 'new')));
  // This scope is the newer one, and reads its row before the other asks.
  const hasOldRow = cache.run(async () => {
    const row = 'old';
    await late.pass();
    return cache.getOrSet('/key', () => row);
  });
  early.open();
  late.open();
  await misses(3);
  await finish();
  expect([await asksEarly, await hasOldRow]).toEqual(['new', 'old']);
});

test('a fill that hangs holds the others up only briefly, or for less where their timeout or signal says so', async () => {
  const finish = await holdFill();
  const controller = new AbortController();
  const aborted = read(() => 'unused', { signal: controller.signal });
  const patient = read(() => 'new');
  await misses(3);
  controller.abort(new Error('gone'));
  await expect(aborted).rejects.toThrow('gone');
  expect(await patient).toBe('new');
  await finish();

  const finishAgain = await holdFill();
  await expect(read(() => new Promise(() => {}), { timeout: 20 })).rejects.toThrow(FillTimeoutError);
  await finishAgain();
});

test('a skipped result, and that of a key that a policy keeps out, reach only their own caller', async () => {
  const own = Array.from({ length: 20 }, (_, index) => index);
  expect(await times(20, (index) => cache.getOrSet('/key', ({ skip }) => (skip(), index)))).toEqual(own);
  expect(await times(20, (index) => read(({ skip }) => (skip(), index)))).toEqual(own);
  expect(await times(20, (index) => cache.getOrSet('/cart', async () => index))).toEqual(own);
});

test('a value that a hit could not reproduce reaches only its own caller', async () => {
  const values = await times(5, (index) => cache.getOrSet('/key', async () => new Secretive(index)));
  expect(values.map((value) => value.tell())).toEqual([0, 1, 2, 3, 4]);
});

class Secretive {
  readonly #secret: number;
  constructor(secret: number) {
    this.#secret = secret;
  }
  tell() {
    return this.#secret;
  }
}
