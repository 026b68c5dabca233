import { afterEach, beforeEach, expect, test } from '@jest/globals';
import pg from 'pg';
import { Book, gate, useOrganization } from '../support/organization.js';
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
