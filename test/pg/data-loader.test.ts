import { expect, test } from '@jest/globals';
import { deferred } from '@keytracker/core';
import DataLoader from 'dataloader';
import { NAME_OF, RENAME, useShop } from './shop.js';

const shop = useShop();
const { nameOf, nextId } = shop;
const cachedNames = (pool) => (ids: readonly number[]) => Promise.all(ids.map((id) => nameOf(pool, id)));
const page = (loader, id: number) => shop.cache.getOrSet(`page:${id}`, () => loader.load(id), { isolate: true });

test('each caller follows what its batch has found in the cache', async () => {
  const [pool, a, b] = [shop.pool(), nextId(), nextId()];
  await cachedNames(pool)([a, b]);
  const loader = new DataLoader(cachedNames(pool), { cache: false, batchScheduleFn: (go) => setTimeout(go, 50) });
  await Promise.all([a, b].map((id) => shop.cache.run(() => page(loader, id))));
  await pool.query(RENAME, [nextId(), 'unrelated']);
  expect(await shop.cache.get(`page:${b}`)).toBe(`old ${b}`);
  await pool.query(RENAME, [b, 'new']);
  expect(await page(loader, b)).toBe('new');
});

test('a later scope stores nothing that a loader has kept of such a hit', async () => {
  const [pool, id] = [shop.pool(), nextId()];
  await nameOf(pool, id);
  const loader = new DataLoader(cachedNames(pool));
  await shop.cache.run(() => loader.load(id));
  expect([await page(loader, id), await shop.cache.has(`page:${id}`)]).toEqual([`old ${id}`, false]);
});

test('a batch that loads from its own loader comes to an end', async () => {
  const [pool, a, b] = [shop.pool(), nextId(), nextId()];
  await nameOf(pool, b);
  const loader = new DataLoader((ids: readonly number[]) =>
    Promise.all(ids.map((id) => (id === a ? loader.load(b) : nameOf(pool, id)))),
  );
  expect(await shop.cache.run(() => page(loader, a))).toBe(`old ${b}`);
  await pool.query(RENAME, [b, 'new']);
  expect(await shop.cache.has(`page:${a}`)).toBe(false);
});

test('a batch that resolves to promises is not over before they are', async () => {
  const [pool, id] = [shop.pool({ max: 1 }), nextId()];
  const busy = await pool.connect();
  const [dispatched, asked] = [deferred(), deferred()];
  const loader = new DataLoader(async (ids: readonly number[]) => {
    setImmediate(dispatched.resolve);
    return ids.map(async (one) => (await pool.query(NAME_OF, [one])).rows[0].name);
  });
  const first = shop.cache.run(() => loader.load(id));
  await dispatched.promise;
  const second = shop.cache.getOrSet(`page:${id}`, () => (asked.resolve(), loader.load(id)));
  await asked.promise;
  busy.release();
  await Promise.all([first, second]);
  expect(await shop.cache.has(`page:${id}`)).toBe(true);
  await pool.query(RENAME, [id, 'new']);
  expect(await shop.cache.has(`page:${id}`)).toBe(false);
});
