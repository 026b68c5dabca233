import { describe, expect, test } from '@jest/globals';
import DataLoader from 'dataloader';
import pg from 'pg';
import { Book, gate, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';

const organization = useOrganization();

test('the plain write-through is kept, for several keys and after other work', async () => {
  const cache = await organization.open();
  await cache.run(async () => {
    await cache.getOrSet('unrelated', () => 1, { isolate: true });
    await Promise.all([Book(1).invalidate(), Book(2).invalidate()]);
    await organization.query('select 1');
    expect([await cache.set('a', 'new'), ...(await cache.setMany([{ key: 'b', value: 'new' }]))]).toEqual([true, true]);
  });
  expect(await cache.getMany(['a', 'b'])).toEqual(['new', 'new']);
});

describe("a scope's own invalidation does not spare", () => {
  test("a fill that takes its loader's old row", async () => {
    const cache = await organization.open();
    let row = 'old';
    const request = (update) =>
      cache.run(async () => {
        const loader = new DataLoader(async (ids) => ids.map(() => row));
        await loader.load(1);
        if (update) [row] = ['new', await Book(1).invalidate()];
        return cache.getOrSet('k', () => (Book(1), loader.load(1)));
      });
    await request(true);
    expect(await request(false)).toBe('new');
    expect(await cache.get('k')).toBe('new');
  });

  test.each([
    ['missed its key', (cache) => cache.get('k')],
    ['was handed an entry that it covers', (cache) => cache.get('source')],
    ['filled an entry that it covers', (cache) => cache.getOrSet('other', () => (Book(1), 'old'))],
  ])('a set in a scope that %s', async (_, read) => {
    const cache = await organization.open();
    await cache.named('unused').set('k', 1);
    await cache.set('source', 'old', { trackers: [Book(1)] });
    await cache.run(async () => {
      await read(cache);
      await Book(1).invalidate();
      expect(await cache.set('k', 'old')).toBe(false);
    });
  });

  test('a set by work that ran beside it in the scope', async () => {
    const cache = await organization.open();
    const held = gate();
    const stored = await cache.run(() =>
      Promise.all([
        held.pass().then(() => cache.set('reader', 'old')),
        (async () => {
          await held.reached;
          await Book(1).invalidate();
          held.open();
          return cache.set('writer', 'new');
        })(),
      ]),
    );
    expect(stored).toEqual([false, true]);
  });

  test('a set after the scope has ended', async () => {
    const cache = await organization.open();
    const held = gate();
    let late;
    await cache.run(async () => {
      await Book(1).invalidate();
      late = held.pass().then(() => cache.set('k', 'old', { trackers: [Book(1)] }));
    });
    held.open();
    expect(await late).toBe(false);
  });
});

describe("a pool's callback, in the scope of the ended request that opened its socket", () => {
  async function withPool(work) {
    const pool = new pg.Pool({ connectionString: registryUrl(), max: 1 });
    const inCallback = (write) => new Promise((resolve) => pool.query('select 1', () => resolve(write())));
    await work(pool, inCallback).finally(() => pool.end());
  }

  test("is not spared by that request's invalidation", () =>
    withPool(async (pool, inCallback) => {
      const cache = await organization.open();
      await cache.run(async () => (await Book(1).invalidate(), pool.query('select 1')));
      expect(await cache.run(() => inCallback(() => cache.set('k', 'old', { trackers: [Book(1)] })))).toBe(false);
      const unrelated = () => cache.set('k', 1, { trackers: [Book(2)], isolate: true });
      expect(await cache.run(() => inCallback(unrelated))).toBe(true);
    }));

  test("stores nothing that would lack its own request's trackers, and says so once", () =>
    withPool(async (pool, inCallback) => {
      const cache = await organization.open();
      await cache.run(() => pool.query('select 1'));
      await cache.run(async () => {
        Book(2);
        await inCallback(() => cache.set('set', 1));
        await inCallback(() => cache.get('missed').then(() => cache.set('missed', 1)));
        expect(await inCallback(() => cache.getOrSet('filled', () => 1))).toBe(1);
        await inCallback(() => cache.getOrSet('tagged', () => (Book(2), 1)));
      });
      expect(await cache.getMany(['set', 'missed', 'filled', 'tagged'])).toEqual([undefined, undefined, undefined, 1]);
      expect(cache.stats().refusedWrites.unsafe).toBe(3);
      expect(organization.warnings).toEqual([expect.stringContaining('a scope that had ended')]);
    }));
});

test('a write that answers a miss of its scope may come after the end', async () => {
  const cache = await organization.open();
  const held = gate();
  let late;
  await cache.run(async () => {
    Book(1);
    await cache.get('k');
    late = held.pass().then(() => cache.set('k', 1));
  });
  held.open();
  expect(await late).toBe(true);
  expect(await Book(1).keys()).toHaveLength(1);
});

test('what is cached inside a transaction that has invalidated it does not outlive a rollback', async () => {
  const cache = await organization.open();
  const transaction = new pg.Client(registryUrl());
  await transaction.connect();
  const held = gate();
  const request = cache.run(async () => {
    await cache.getOrSet('other', () => 1);
    await transaction.query('begin');
    await Book(1).invalidate({ transaction });
    await cache.set('set', 'uncommitted');
    await cache.getOrSet('filled', async () => (await held.pass(), 'uncommitted'));
    await cache.set('isolated', 1, { isolate: true });
    await transaction.query('rollback');
  });
  await held.reached;
  const joining = cache.getOrSet('filled', ({ skip }) => (skip(), 'committed'));
  await organization.query('select 1');
  held.open();
  await request.finally(() => transaction.end());
  expect(await joining).toBe('committed');
  expect(await cache.getMany(['set', 'filled', 'other', 'isolated'])).toEqual([undefined, undefined, 1, 1]);
});

test('after a hot reload, a handle takes the newest client of the app and reaches the older ones', async () => {
  const clients = [await organization.open(), await organization.open(), await organization.open()];
  for (const cache of clients) await cache.getOrSet('k', () => (Book(1), 1));
  await Book(1).invalidate();
  expect(await Promise.all(clients.map((cache) => cache.has('k')))).toEqual([false, false, false]);
  expect(clients.map((cache) => cache.stats().invalidations)).toEqual([0, 0, 1]);
});

test('the tenth open client of an app is told to close the others', async () => {
  for (let count = 0; count < 9; count++) await organization.open();
  await organization.open({ app: 'other' });
  expect(organization.warnings).toEqual([]);
  await organization.open();
  expect(organization.warnings).toEqual([expect.stringContaining('close the old one')]);
});
