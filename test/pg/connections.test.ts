import { once } from 'node:events';
import { expect, jest, test } from '@jest/globals';
import DataLoader from 'dataloader';
import pg from 'pg';
import { eventually } from '../support/organization.js';
import { createDatabase } from '../support/postgres.js';
import { FILL_PEOPLE, NAME_OF, PEOPLE, RENAME, useShop } from './shop.js';

const shop = useShop();
const { nameOf, isCached, nextId } = shop;

/** The entry is cached, survives another row's change, and falls to its own the moment that resolves. */
async function expectFollows(db, id: number) {
  expect(await isCached(id)).toBe(true);
  await db.query(RENAME, [nextId(), 'unrelated']);
  expect(await isCached(id)).toBe(true);
  await db.query(RENAME, [id, 'new']);
  expect(await isCached(id)).toBe(false);
}

const fill = (id: number, work: () => Promise<unknown>) => shop.cache.getOrSet(`name:${id}`, work);
const byCallback = (call) => new Promise((resolve, reject) => call((e, r) => (e ? reject(e) : resolve(r.rows))));

test('a read tags its fill with readable trackers, and an empty result does too', async () => {
  const pool = shop.pool();
  const written = [];
  shop.later(shop.cache.on('write', ({ trackers }) => void written.push(...trackers)));
  expect(await nameOf(pool, 999)).toBe(null);
  expect(written).toContain('shop.people(id=999)');
  await pool.query("insert into people values (999, 'Ada')");
  expect(await nameOf(pool, 999)).toBe('Ada');
});

test('work that waits in a full pool tags the fill that asked', async () => {
  const pool = shop.pool({ max: 1 });
  const [a, b, c, d] = [nextId(), nextId(), nextId(), nextId()];
  await Promise.all([
    nameOf(pool, a),
    nameOf(pool, b),
    fill(c, () => byCallback((done) => pool.query('select 1', () => pool.query(NAME_OF, [c], done)))),
    fill(d, () =>
      byCallback((done) =>
        pool.connect((_, client, release) =>
          client.query('select 1', () => client.query(NAME_OF, [d], (...outcome) => (release(), done(...outcome)))),
        ),
      ),
    ),
  ]);
  for (const id of [a, b, c, d]) await expectFollows(pool, id);
});

test('a named statement is known without its text, and a query with listeners runs them in its fill', async () => {
  const client = await shop.client();
  const [a, b] = [nextId(), nextId()];
  await client.query({ name: 'name', text: NAME_OF, values: [0] });
  await fill(a, async () => (await client.query({ name: 'name', values: [a] } as any)).rows);
  await fill(b, () =>
    byCallback((done) => client.query(new pg.Query('select 1')).on('row', () => client.query(NAME_OF, [b], done))),
  );
  for (const id of [a, b]) await expectFollows(client, id);
});

test.each([
  ['a callback', (db, values) => byCallback((done) => db.query(RENAME, values, done))],
  ['a callback in the config', (db, values) => byCallback((callback) => db.query({ text: RENAME, values, callback }))],
  ['events', (db, values) => once(db.query(new pg.Query(RENAME, values)), 'end')],
  ['a timeout', (db, values) => db.query({ text: RENAME, values, query_timeout: 30_000 })],
  ['a whole transaction', (db, [id]) => db.query(`begin; update people set name = 'new' where id = ${id}; commit`)],
  [
    'an error after its commit',
    (db, [id]) =>
      expect(db.query(`begin; update people set name = 'new' where id = ${id}; commit; select 1/0`)).rejects.toThrow(
        'division by zero',
      ),
  ],
])('a write with %s is delivered before its caller hears', async (_, write) => {
  const [client, id] = [await shop.client(), nextId()];
  await nameOf(client, id);
  expect(await isCached(id)).toBe(true);
  await write(client, [id, 'new']);
  expect(await nameOf(client, id)).toBe('new');
});

test.each([false, true])('results keep their order behind a write (pipeline: %s)', async (pipeline) => {
  const [client, id] = [await shop.client({ pipeline } as pg.ClientConfig), nextId()];
  const order = [];
  await Promise.all([
    client.query(RENAME, [id, 'new']).then(() => order.push('write')),
    client.query('select 1/0').catch(({ code }) => order.push(code)),
  ]);
  expect(order).toEqual(['write', '22012']);
});

test.each(['commit', 'commit and chain'])('a transaction invalidates at its %s', async (commit) => {
  const [client, pool, id] = [await shop.client(), shop.pool(), nextId()];
  await client.query('begin');
  await client.query(RENAME, [id, 'new']);
  await client.query('savepoint a');
  await client.query('select 1/0').catch(() => client.query('rollback to a'));
  expect(await nameOf(pool, id)).toBe(`old ${id}`);
  expect(await isCached(id)).toBe(true);
  await client.query(commit);
  expect(await nameOf(pool, id)).toBe('new');
});

test('what a transaction reads is stored until it writes, and its rollback invalidates nothing', async () => {
  const [client, a, b] = [await shop.client(), nextId(), nextId()];
  const before = shop.cache.stats().refusedWrites.unsafe;
  await shop.cache.run(async () => {
    await client.query('begin');
    await nameOf(client, a);
    await client.query('update people set name = $1 where id = any($2)', ['never', [a, b]]);
    expect(await nameOf(client, b)).toBe('never');
    await client.query('rollback');
  });
  expect([await isCached(a), await isCached(b)]).toEqual([true, false]);
  expect(shop.cache.stats().refusedWrites.unsafe).toBe(before + 1);
  expect(shop.warnings).toEqual([expect.stringMatching(/transaction that has written.*select name from people/)]);
  expect(await nameOf(client, b)).toBe(`old ${b}`);
  await expectFollows(client, b);
});

test('a read from a snapshot that is older than its scope is not stored', async () => {
  const [client, pool, id] = [await shop.client(), shop.pool(), nextId()];
  await client.query('begin isolation level repeatable read; select from people limit 1');
  await pool.query(RENAME, [id, 'new']);
  expect(await nameOf(client, id)).toBe(`old ${id}`);
  expect(await nameOf(pool, id)).toBe('new');
  expect(shop.warnings).toEqual([expect.stringContaining('older transaction')]);
});

test('an unknown read is not stored, and one warning names it without its values', async () => {
  const pool = shop.pool();
  await pool.query("create function secret(text) returns text language plpgsql as 'begin return $1; end'");
  for (const email of ['ada@example.com', 'bob@example.com']) {
    await shop.cache.getOrSet(email, async () => (await pool.query(`select secret('${email}'), 4711`)).rows);
    expect(await shop.cache.has(email)).toBe(false);
  }
  expect(shop.warnings).toEqual([expect.stringContaining('select secret(?')]);
  expect(shop.warnings[0]).not.toMatch(/example|4711/);
});

test('another address of the same database is tracked, and another database is left alone', async () => {
  const alias = await shop.client({ connectionString: shop.url.replace('127.0.0.1', 'localhost') });
  expect(alias.host).toBe('localhost');
  const [a, b] = [nextId(), nextId()];
  await nameOf(alias, a);
  await expectFollows(alias, a);

  const other = await shop.client({ connectionString: await createDatabase() });
  await other.query(`${PEOPLE}; ${FILL_PEOPLE}`);
  await nameOf(other, b);
  await alias.query(RENAME, [b, 'new']);
  expect(await isCached(b)).toBe(true);
});

test("a pool's write that has committed succeeds, though its connection is lost while it is delivered", async () => {
  const [pool, id] = [shop.pool().on('error', () => {}), nextId()];
  const [client] = await Promise.all([once(pool, 'connect').then(([client]) => client), nameOf(pool, id)]);
  client.connection.once('readyForQuery', () => client.connection.stream.destroy());
  expect((await pool.query(RENAME, [id, 'new'])).rowCount).toBe(1);
  expect(await isCached(id)).toBe(false);
  await eventually(() => expect(pool.totalCount).toBe(0));
});

test('a write that has committed does not time out while it is delivered', async () => {
  const [client, id] = [await shop.client(), nextId()];
  await nameOf(client, id);
  // The query's timer is made to run out while the write is held, if pg still has it.
  const timers = jest.spyOn(globalThis, 'setTimeout');
  const cleared = jest.spyOn(globalThis, 'clearTimeout');
  shop.later(() => jest.restoreAllMocks());
  const config = { text: RENAME, values: [id, 'new'], query_timeout: 54_321 };
  const written = byCallback((callback) => client.query({ ...config, callback }));
  await once((client as any).connection, 'readyForQuery');
  const index = timers.mock.calls.findIndex(([, delay]) => delay === config.query_timeout);
  if (!cleared.mock.calls.some(([timer]) => timer === timers.mock.results[index].value)) timers.mock.calls[index][0]();
  await written;
  expect(await isCached(id)).toBe(false);
});

test("each caller of a DataLoader's batch follows what the batch read", async () => {
  const [pool, a, b] = [shop.pool(), nextId(), nextId()];
  let batches = 0;
  const loader = new DataLoader(async (ids: readonly number[]) => {
    batches++;
    const { rows } = await pool.query('select id, name from people where id = any($1)', [ids]);
    return ids.map((id) => rows.find((row) => row.id === id).name);
  });
  await Promise.all([a, b].map((id) => fill(id, () => loader.load(id))));
  expect([batches, await isCached(a)]).toEqual([1, true]);
  await expectFollows(pool, b);

  // The loader still has the old name, which a later scope must not store.
  expect(await fill(b, () => loader.load(b))).toBe(`old ${b}`);
  expect(await isCached(b)).toBe(false);
});
