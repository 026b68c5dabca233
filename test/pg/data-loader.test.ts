import { expect, test } from '@jest/globals';
import { currentFrame, deferred, forbidCaching } from '@keytracker/core';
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

/** Waits for callers that take a turn to reach it. */
const patient = (work) => new DataLoader(work, { cache: false, batchScheduleFn: (go) => setTimeout(go, 200) });
const direct = (work) => work();
const scoped = (work) => shop.cache.run(work);

test.each([
  ['its first caller has no scope', direct, direct],
  ['it opens a scope', scoped, scoped],
])("a batch's hits reach each caller where %s", async (_, first, batch) => {
  const [pool, a, b] = [shop.pool(), nextId(), nextId()];
  await cachedNames(pool)([a, b]);
  const loader = patient((ids) => batch(() => cachedNames(pool)(ids)));
  await Promise.all([first(() => loader.load(a)), scoped(() => page(loader, b))]);
  expect(await shop.cache.has(`page:${b}`)).toBe(true);
  await pool.query(RENAME, [b, 'new']);
  expect(await shop.cache.has(`page:${b}`)).toBe(false);
});

test('a set outside a scope is not stored after a batch has read rows for it', async () => {
  const [pool, id] = [shop.pool(), nextId()];
  const loader = new DataLoader(async () => (await pool.query(NAME_OF, [id])).rows);
  await shop.cache.get(`row:${id}`);
  expect(await shop.cache.set(`row:${id}`, await loader.load(id))).toBe(false);
});

test.each([
  ['may not be cached', forbidCaching],
  ['is from a service that lags', () => currentFrame()!.backdate({ epoch: 'lost', position: 0 })],
])('no caller stores what a batch has read where that %s', async (_, spoil) => {
  const [pool, ids] = [shop.pool(), [nextId(), nextId()]];
  const loader = patient((keys) => (spoil(), cachedNames(pool)(keys)));
  await Promise.all(ids.map((id) => scoped(() => page(loader, id))));
  expect(await shop.cache.getMany(ids.map((id) => `page:${id}`))).toEqual([undefined, undefined]);
});

test('a caller who comes after a change stores nothing of a fill that the batch joined before it', async () => {
  const [pool, id] = [shop.pool(), nextId()];
  await nameOf(pool, nextId());
  const [read, go] = [deferred(), deferred()];
  const slow = shop.cache.getOrSet(`name:${id}`, async () => {
    const { name } = (await pool.query(NAME_OF, [id])).rows[0];
    read.resolve();
    await go.promise;
    return name;
  });
  await read.promise;
  const loader = new DataLoader(cachedNames(pool));
  const first = scoped(() => loader.load(id));
  await pool.query('select pg_sleep(0.05)');
  await pool.query(RENAME, [id, 'new']);
  const second = scoped(() => shop.cache.getOrSet(`page:${id}`, () => (go.resolve(), loader.load(id))));
  await Promise.all([slow, first, second]);
  expect(await shop.cache.get(`page:${id}`)).not.toBe(await slow);
});
