import { expect, test } from '@jest/globals';
import { deferred, runInFrame } from '@keytracker/core';
import DataLoader from 'dataloader';
import { tracker } from 'keytracker';
import { eventually } from '../support/organization.js';
import { NAME_OF, RENAME, useShop } from './shop.js';

const shop = useShop();
const { nameOf, isCached, nextId } = shop;

const select = async (db, id: number) => (await db.query(NAME_OF, [id])).rows[0].name;

/** The key is cached, survives another row's change, and falls to that of row `id`. */
async function expectFollows(db, key: string, id: number) {
  await db.query(RENAME, [nextId(), 'unrelated']);
  expect(await shop.cache.has(key)).toBe(true);
  await db.query(RENAME, [id, 'new']);
  expect(await shop.cache.has(key)).toBe(false);
}

test('a fill follows the query builder that it returns without running it', async () => {
  const [pool, id] = [shop.pool(), nextId()];
  await shop.cache.getOrSet('lazy', () => ({ then: (resolve, reject) => select(pool, id).then(resolve, reject) }));
  await expectFollows(pool, 'lazy', id);
});

test('a hit passes on the rows that its fill was handed by its scope, with no statement', async () => {
  const [pool, id] = [shop.pool(), nextId()];
  await shop.cache.run(async () => {
    const memo = select(pool, id);
    await memo;
    await shop.cache.getOrSet('inner', () => memo);
  });
  await shop.cache.getOrSet('outer', () => shop.cache.getOrSet('inner', () => 'a miss'));
  expect(await shop.cache.get('outer')).toBe(`old ${id}`);
  await expectFollows(pool, 'outer', id);
});

test('a fill follows what a scope inside it reads, by a statement or by a hit', async () => {
  const [pool, a, b] = [shop.pool(), nextId(), nextId()];
  await shop.cache.getOrSet('by a statement', () => shop.cache.run(() => select(pool, a)));
  await expectFollows(pool, 'by a statement', a);
  await nameOf(pool, b);
  await shop.cache.getOrSet('by a hit', () => shop.cache.run(() => nameOf(pool, b)));
  await expectFollows(pool, 'by a hit', b);
});

test.each([30, 120])('a fill that reads %i lists of 450 rows follows the table, and does not fail', async (lists) => {
  const [pool, key] = [shop.pool(), `report ${lists}`];
  await shop.cache.getOrSet(key, async () => {
    for (let list = 0; list < lists; list++) {
      const ids = Array.from({ length: 450 }, (_, index) => list * 450 + index);
      await pool.query('select name from people where id = any($1)', [ids]);
    }
    return 'done';
  });
  expect(await shop.cache.has(key)).toBe(true);
  await pool.query(RENAME, [nextId(), 'new']);
  expect(await shop.cache.has(key)).toBe(false);
});

test("a scope sees its own transaction's writes, and others go on hitting", async () => {
  const [client, pool, a, b, c] = [await shop.client(), shop.pool(), nextId(), nextId(), nextId()];
  await Promise.all([nameOf(pool, a), nameOf(pool, c), shop.cache.getOrSet('no rows', () => 'kept')]);
  const [read, release] = [deferred(), deferred()];
  const othersFill = shop.cache.getOrSet(`name:${b}`, async () => {
    const name = await select(pool, b).finally(read.resolve);
    return release.promise.then(() => name);
  });
  await read.promise;
  await shop.cache.run(async () => {
    await client.query('begin');
    await client.query("update people set name = 'mine' where id = any($1)", [[a, b]]);
    const names = nameOf(client, b).then(async (name) => [await nameOf(client, a), name]);
    await pool.query('select').finally(release.resolve);
    expect(await names).toEqual(['mine', 'mine']);
    expect(await shop.cache.get('no rows')).toBe('kept');
    expect(await runInFrame(undefined, () => shop.cache.run(() => shop.cache.get(`name:${a}`)))).toBe(`old ${a}`);
    await client.query('rollback');
    expect(await shop.cache.get(`name:${c}`)).toBe(`old ${c}`);
  });
  await othersFill;
});

test('so do the scopes within it and around it, but not those beside it', async () => {
  const [client, pool, id] = [await shop.client(), shop.pool(), nextId()];
  const { cache } = shop;
  await nameOf(pool, id);
  const write = () => client.query('begin').then(() => client.query(RENAME, [id, 'mine']));
  await cache.run(async () => {
    await write();
    expect(await cache.run(() => cache.run(() => nameOf(client, id)))).toBe('mine');
    await client.query('rollback');
  });
  await cache.run(async () => {
    await cache.run(write);
    expect([await cache.run(() => cache.get(`name:${id}`)), await nameOf(client, id)]).toEqual([`old ${id}`, 'mine']);
    await client.query('rollback');
    expect(await cache.get(`name:${id}`)).toBe(`old ${id}`);
  });
  await cache.run(async () => {
    await client.query('begin');
    await cache.run(() => client.query(RENAME, [id, 'mine']));
    expect(await cache.run(() => nameOf(client, id))).toBe('mine');
    await client.query('rollback');
  });
});

test('a bare set outside a scope is not stored after a read there, unless it says what it follows', async () => {
  const [pool, id] = [shop.pool(), nextId()];
  await shop.cache.get('loose');
  const name = await select(pool, id);
  expect(await shop.cache.set('loose', name)).toBe(false);
  expect(await shop.cache.set('warmed', name)).toBe(false);
  expect(shop.warnings).toEqual([expect.stringContaining('A set() outside a scope')]);

  expect(await shop.cache.set('by hand', name, { trackers: [tracker('People')()] })).toBe(true);
  expect(await shop.cache.set('token', 'abc', { isolate: true })).toBe(true);
  await shop.cache.get('no statement since');
  expect(await shop.cache.set('no statement since', 1)).toBe(true);
});

test('what a DataLoader was primed with is stored only by the scope that read it', async () => {
  const [pool, id] = [shop.pool(), nextId()];
  const loader = new DataLoader(async (ids: readonly number[]) => ids.map(() => 'not primed'));
  await shop.cache.run(async () => {
    loader.prime(id, await select(pool, id));
    await shop.cache.getOrSet('primed here', () => loader.load(id));
  });
  await expectFollows(pool, 'primed here', id);
  expect(await shop.cache.getOrSet(`name:${id}`, () => loader.load(id))).toBe(`old ${id}`);
  expect(await isCached(id)).toBe(false);
});

test.each([
  ['view', 'view rate as select', 'select * from rate'],
  ['function', 'function fee() returns int return', 'select fee()'],
])('a %s that reads no table is followed until it is replaced', async (kind, definition, text) => {
  const pool = shop.pool();
  const read = () => shop.cache.getOrSet(kind, async () => (await pool.query({ text, rowMode: 'array' })).rows);
  await pool.query(`create ${definition} 1`);
  await read();
  expect(await shop.cache.has(kind)).toBe(true);
  await pool.query(`create or replace ${definition} 2`);
  expect(await read()).toEqual([[2]]);
});

test('a fill follows a view without a table, which a scope inside it has read', async () => {
  const pool = shop.pool();
  await pool.query('create view vat as select 1 as n');
  const select = async () => (await pool.query('select n from vat')).rows[0].n;
  const read = () => shop.cache.getOrSet('vat', () => shop.cache.run(select));
  await eventually(async () => expect([await read(), await shop.cache.has('vat')]).toEqual([1, true]));
  await pool.query('create or replace view vat as select 2 as n');
  expect(await read()).toBe(2);
});
