import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { Book, eventually, gate, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';

const organization = useOrganization();
let transaction: pg.Client;
beforeEach(async () => void (transaction = await new pg.Client(registryUrl()).connect()));
afterEach(() => transaction.end());

const direct = (_cache, work) => work();
const scoped = (cache, work) => cache.run(work);
const PLACES = [
  ['outside any scope', direct, direct, direct],
  ['outside any scope, and read in one', direct, direct, scoped],
  ['in a scope, and read outside any', direct, scoped, direct],
  ['in a scope, and read in the next', direct, scoped, scoped],
  ['in the scope around the read', scoped, direct, scoped],
  ['in a scope within that of the read', scoped, scoped, direct],
  ['in a scope beside that of the read', scoped, scoped, scoped],
] as const;

test.each(PLACES)(
  'what a transaction has changed is not stored where it is invalidated %s',
  async (_, all, change, read) => {
    const cache = await organization.open();
    const fill = (id: number, value: string) =>
      read(cache, () => cache.getOrSet(`book${id}`, () => (Book(id), value), { isolate: true }));
    await all(cache, async () => {
      await transaction.query('begin');
      await change(cache, () => cache.invalidate(Book(1), { transaction }));
      await Promise.all([fill(1, 'uncommitted'), fill(2, 'unchanged')]);
      await transaction.query('rollback');
    });
    expect(await cache.getMany(['book1', 'book2'])).toEqual([undefined, 'unchanged']);
    for (let again = 0; again < 2; again++) await fill(1, 'as it was');
    expect(await cache.get('book1')).toBe('as it was');
  },
);

test('a fill that ends after the rollback is neither stored nor shared', async () => {
  const cache = await organization.open();
  await cache.set('first use of the name', 1, { trackers: [Book(2)] });
  await transaction.query('begin');
  await cache.invalidate(Book(1), { transaction });
  const held = gate();
  const first = cache.getOrSet('book', async () => (Book(1), await held.pass(), 'uncommitted'));
  await held.reached;
  const second = cache.getOrSet('book', () => (Book(1), 'as it was'));
  await transaction.query('rollback');
  held.open();
  expect([await first, await second]).toEqual(['uncommitted', 'as it was']);
  expect(await cache.get('book')).not.toBe('uncommitted');
});

test('the first fill after the commit is stored', async () => {
  const cache = await organization.open();
  await transaction.query('begin');
  const receipt = await cache.invalidate(Book(1), { transaction });
  await transaction.query('commit');
  await receipt.delivered();
  await cache.getOrSet('book', () => (Book(1), 'new'));
  expect(await cache.get('book')).toBe('new');
});

test("another transaction's commit does not vouch for one that is still open", async () => {
  const cache = await organization.open();
  const other = await new pg.Client(registryUrl()).connect();
  for (const client of [transaction, other]) await client.query('begin');
  await cache.invalidate(Book(1), { transaction });
  const receipt = await cache.invalidate(Book(1), { transaction: other });
  await other.query('commit');
  await Promise.all([receipt.delivered(), other.end()]);
  await cache.getOrSet('book', () => (Book(1), 'uncommitted'));
  await transaction.query('rollback');
  expect(await cache.get('book')).toBeUndefined();
});

test('what a scope cached before it invalidated goes with the rollback', async () => {
  const cache = await organization.open();
  await cache.run(async () => {
    await transaction.query('begin');
    await cache.run(() => cache.getOrSet('book1', () => (Book(1), 'uncommitted')));
    await cache.run(() => cache.getOrSet('book2', () => (Book(2), 'unchanged')));
    await cache.invalidate(Book(1), { transaction });
    await transaction.query('rollback');
  });
  expect(await cache.getMany(['book1', 'book2'])).toEqual([undefined, 'unchanged']);
});

test('a fill that finds nothing is shared again after the commit', async () => {
  const cache = await organization.open();
  await transaction.query('begin');
  const receipt = await cache.invalidate(Book(1), { transaction });
  await transaction.query('commit');
  await receipt.delivered();
  let fills = 0;
  await Promise.all([1, 2, 3].map(() => cache.getOrSet('book', () => void (Book(1), fills++))));
  expect(fills).toBe(1);
});

test("a transaction that holds the outbox's only connection holds up no scope and no other write", async () => {
  const pool = new pg.Pool({ connectionString: registryUrl(), max: 1 });
  const cache = await organization.open({ outbox: pool, registryTimeout: '50s' });
  await cache.set('first use of the name', 1, { trackers: [Book(0)] });
  const invalidating = async (id: number) => {
    const client = await pool.connect();
    await client.query('begin');
    const receipt = await cache.run(async () => {
      await cache.set('anything', 1);
      return cache.invalidate(Book(id), { transaction: client });
    });
    return () => client.query('commit').then(() => (client.release(), receipt.delivered()));
  };
  await (
    await invalidating(1)
  )();
  const commit = await invalidating(2);
  const order = [];
  const write = async (id: number) => order.push([id, await cache.set(`book${id}`, 1, { trackers: [Book(id)] })]);
  await Promise.all([write(2), write(1)]);
  await commit();
  expect(order).toEqual([
    [1, true],
    [2, false],
  ]);
  await cache.close();
  await pool.end();
}, 30_000);

test('what was cached with no scope before the invalidation goes with the rollback', async () => {
  const cache = await organization.open();
  await transaction.query('begin');
  await transaction.query('select pg_sleep(0.05)');
  for (const id of [1, 2]) await cache.getOrSet(`book${id}`, () => (Book(id), 'read in the transaction'));
  await cache.invalidate(Book(1), { transaction });
  await transaction.query('rollback');
  await eventually(async () => expect(await cache.get('book1')).toBeUndefined());
  expect(await cache.get('book2')).toBeDefined();
});

test('it goes for the next process too, where this one closes at once', async () => {
  const [cache, other] = [await organization.open({ pollInterval: '1m' }), await organization.open()];
  await other.set('book', 'as the first process has served it', { trackers: [Book(1)] });
  await transaction.query('begin');
  await transaction.query('select pg_sleep(0.05)');
  await cache.getOrSet('book', () => (Book(1), 'uncommitted'));
  await cache.invalidate(Book(1), { transaction });
  await transaction.query('rollback');
  await cache.close();
  expect(await other.get('book')).toBeUndefined();
});

test('a rollback invalidates nothing where nothing was cached in its time', async () => {
  const cache = await organization.open();
  const slowOnTheWay = { query: (text) => sleep(20).then(() => transaction.query(text)) };
  await cache.set('book', 'as it was', { trackers: [Book(1)] });
  await transaction.query('begin');
  const receipt = await cache.invalidate(Book(1), { transaction: slowOnTheWay });
  await transaction.query('rollback');
  expect(await receipt.delivered()).toBe(false);
  await cache.close();
  expect((await organization.query(`table ${pg.escapeIdentifier(organization.schema)}.log`)).length).toBe(0);
});

test('an answer that is slow to come back does not hide what was cached early in the transaction', async () => {
  const cache = await organization.open();
  const slowToAnswer = { query: (text) => transaction.query(text).then((answer) => sleep(300, answer)) };
  await transaction.query('begin');
  await transaction.query('select pg_sleep(0.05)');
  await cache.set('book', 'uncommitted', { trackers: [Book(1)] });
  await cache.invalidate(Book(1), { transaction: slowToAnswer });
  await transaction.query('rollback');
  await eventually(async () => expect(await cache.get('book')).toBeUndefined());
});

test.each([
  ['rollback to savepoint inner_work', false],
  ['release savepoint inner_work', true],
])('after "%s" and a commit, delivered() gives %s and a fill from within is not kept', async (ending, kept) => {
  const cache = await organization.open();
  await cache.set('first use of the name', 1, { trackers: [Book(2)] });
  await transaction.query('begin; savepoint inner_work');
  const receipt = await cache.invalidate(Book(1), { transaction });
  const held = gate();
  const filling = cache.getOrSet('book', async () => (Book(1), await held.pass(), 'uncommitted'));
  await held.reached;
  await transaction.query(`${ending}; commit`);
  held.open();
  await filling;
  expect([await receipt.delivered(), await cache.get('book')]).toEqual([kept, undefined]);
});

test('a hundred later transactions do not vouch for one that is still open', async () => {
  const cache = await organization.open();
  const other = await new pg.Client(registryUrl()).connect();
  await transaction.query('begin');
  await cache.invalidate(Book(1), { transaction });
  for (let count = 0; count < 100; count++) {
    await other.query('begin');
    await cache.invalidate(Book(1), { transaction: other });
    await other.query('rollback');
  }
  await other.end();
  expect(await cache.set('book', 'uncommitted', { trackers: [Book(1)] })).toBe(false);
  await transaction.query('rollback');
});

test('a transaction with more targets than are remembered has them invalidated by its rollback', async () => {
  const cache = await organization.open();
  await transaction.query('begin');
  await transaction.query('select pg_sleep(0.01)');
  await cache.invalidate(
    Array.from({ length: 10_001 }, (_, id) => Book(id)),
    { transaction },
  );
  await cache.set('book', 'uncommitted', { trackers: [Book(0)] });
  await transaction.query('rollback');
  await eventually(async () => expect(await cache.get('book')).toBeUndefined());
});
