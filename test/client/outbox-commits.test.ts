import { afterEach, expect, jest, test } from '@jest/globals';
import { OUTBOX_MIGRATIONS } from '@keytracker/migrations';
import { registryOf } from '@keytracker/registry';
import pg from 'pg';
import { planInvalidation } from '../../libs/core/src/invalidation/plan.js';
import { Book, eventually, present, useOrganization } from '../support/organization.js';
import { createDatabase, registryUrl } from '../support/postgres.js';

const organization = useOrganization();
const clients: pg.Client[] = [];
afterEach(async () => void (await Promise.all(clients.splice(0).map((client) => client.end()))));

async function connect(url: string) {
  const client = new pg.Client(url);
  await client.connect();
  clients.push(client);
  return client;
}

let database: Promise<string> | undefined;
function serializableDatabase() {
  return (database ??= createDatabase().then(async (url) => {
    const name = new URL(url).pathname.slice(1);
    await organization.query(`alter database ${name} set default_transaction_isolation = serializable`);
    return url;
  }));
}

test('a commit sends no NOTIFY, whichever way it invalidates', async () => {
  const url = await serializableDatabase();
  const { schema } = organization;
  const cache = await organization.open({ outbox: url });
  const transaction = await connect(url);
  const heard: unknown[] = [];
  transaction.on('notification', ({ payload }) => heard.push(payload));
  await transaction.query(`listen ${schema}`);
  await transaction.query('begin');
  await cache.invalidate(Book(1), { transaction });
  await transaction.query(`select ${schema}.invalidate('Books'), ${schema}.invalidate('Book', '2'),
    ${schema}.invalidate('Book', 3), ${schema}.invalidate('Shelf', gen_random_uuid())`);
  await transaction.query('commit');
  await transaction.query(`notify ${schema}, 'last'`);
  await eventually(() => expect(heard).toContain('last'));
  expect(heard).toEqual(['last']);
});

test('neither the relay nor a wait for delivery aborts a serializable transaction', async () => {
  const url = await serializableDatabase();
  const { schema } = organization;
  const cache = await organization.open({ outbox: url });
  const [transaction, other] = [await connect(url), await connect(url)];
  await other.query(`create table ${schema}.stock as select 1 as count`);
  for (const id of [1, 2, 3, 4]) await cache.set(`book${id}`, id, { trackers: [Book(id)] });

  // It reads what another then changes. That is allowed, until a third reads what it is about to write.
  await transaction.query('begin');
  await transaction.query(`select from ${schema}.stock`);
  await other.query(`begin; update ${schema}.stock set count = 2`);
  const earlier = await cache.invalidate(Book(1), { transaction: other });
  await other.query('commit');
  await earlier.delivered();
  const receipt = await cache.invalidate(Book(2), { transaction });
  await transaction.query(`select ${schema}.invalidate('Book', 3)`);
  await transaction.query('commit');

  expect(await receipt.delivered()).toBe(true);
  expect(await present(cache, ['book1', 'book2', 'book3', 'book4'])).toEqual(['book4']);
});

test("the relay leaves the isolation of the app's own pool alone, and makes a dropped outbox again", async () => {
  const pool = new pg.Pool({ connectionString: await serializableDatabase(), max: 1 });
  const cache = await organization.open({ outbox: pool });
  try {
    expect((await pool.query('show transaction_isolation')).rows).toEqual([{ transaction_isolation: 'serializable' }]);
    await pool.query(`drop schema ${organization.schema} cascade`);
    await cache.set('book1', 1, { trackers: [Book(1)] });
    await eventually(() => pool.query(`select ${organization.schema}.invalidate('Book', 1)`));
    await eventually(async () => expect(await cache.has('book1')).toBe(false));
  } finally {
    await cache.close();
    await pool.end();
  }
});

/** An app's database as the first release left it. */
async function firstReleaseDatabase() {
  const url = await createDatabase();
  const { schema } = organization;
  const transaction = await connect(url);
  await transaction.query(`create schema ${schema}; set search_path = ${schema};
    ${OUTBOX_MIGRATIONS.scripts['0001-outbox']};
    create table outbox_migrations as select '0001-outbox' as name, '2020-01-01T00:00:00.000Z' as timestamp`);
  return { url, transaction };
}

test.each(['migrate: false', 'a role that does not own it'])('the first migration is enough, with %s', async (way) => {
  const { url, transaction } = await firstReleaseDatabase();
  const { schema } = organization;
  const other = await organization.open();
  const role = `${schema}_app`;
  await transaction.query(`create role ${role} login password 'app'; grant usage on schema ${schema} to ${role};
    grant select, insert, update, delete on all tables in schema ${schema} to ${role}`);
  const asRole = Object.assign(new URL(url), { username: role, password: 'app' }).href;
  const cache = await organization.open(
    way === 'migrate: false' ? { outbox: url, migrate: false } : { outbox: asRole },
  );
  for (const id of [1, 2, 3, 4]) await other.set(`book${id}`, id, { trackers: [Book(id)] });

  await transaction.query('begin');
  const receipt = await cache.invalidate(Book(1), { transaction });
  await transaction.query(`select ${schema}.invalidate('Book', 2)`);
  await transaction.query('commit');
  expect(await receipt.delivered()).toBe(true);
  expect(await present(other, ['book1', 'book2', 'book3', 'book4'])).toEqual(['book3', 'book4']);
  expect((await transaction.query('select name from outbox_migrations')).rows).toEqual([{ name: '0001-outbox' }]);

  const request = planInvalidation([{ kind: 'key', subject: 'other' }], {});
  expect(await registryOf(cache).outboxes.write(transaction, request)).toMatchObject({ autocommitted: true });
});

test('an outbox that has gone back to the first migration fails one transaction at most', async () => {
  const cache = await organization.open();
  const transaction = await connect(registryUrl());
  await cache.set('book1', 1, { trackers: [Book(1)] });
  await transaction.query(`drop function ${organization.schema}.enlist`);
  await transaction.query('begin');
  await expect(cache.invalidate(Book(1), { transaction })).rejects.toThrow(/no outbox/);
  await transaction.query('rollback; begin');
  const receipt = await cache.invalidate(Book(1), { transaction });
  await transaction.query('commit');
  expect(await receipt.delivered()).toBe(true);
  expect(await cache.has('book1')).toBe(false);
});

test('a database that was down at the start takes an invalidation before it is migrated', async () => {
  const { url, transaction } = await firstReleaseDatabase();
  const allow = (open: boolean) =>
    organization.query(`alter database ${new URL(url).pathname.slice(1)} allow_connections ${open}`);
  await allow(false);
  const cache = await organization.open({ outbox: url, lease: '1h', pollInterval: '10m' });
  await cache.set('book1', 1, { trackers: [Book(1)] });
  await allow(true);

  await transaction.query('begin');
  const receipt = await cache.invalidate(Book(1), { transaction });
  await transaction.query('commit');
  expect(await receipt.delivered()).toBe(true);
  expect(await cache.has('book1')).toBe(false);
  expect((await transaction.query('select from outbox_migrations')).rowCount).toBe(3);
});

test('many rows of every kind are all delivered, in a few batches', async () => {
  const cache = await organization.open({ trackers: [Book] });
  const keys = ['first', 'last', 'by key', 'later', 'kept'];
  for (const [index, id] of [1, 2500, -1, -2, -3].entries()) await cache.set(keys[index], id, { trackers: [Book(id)] });
  const append = jest.spyOn(registryOf(cache).log, 'append');
  const transaction = await connect(registryUrl());
  await transaction.query('begin');
  await transaction.query(`select ${organization.schema}.invalidate('Book', id) from generate_series(1, 2500) id`);
  await cache.invalidate(Book(-2), { transaction, at: new Date(2100, 0) });
  await cache.invalidateKeys('by key', { transaction });
  await transaction.query('commit');

  await eventually(async () => expect(await organization.count('outbox')).toBe(0));
  expect(await present(cache, keys)).toEqual(['later', 'kept']);
  expect(await cache.schedules()).toMatchObject([{ targets: ['Book(-2)'] }]);
  expect(append.mock.calls.map(([targets]) => targets.length)).toEqual([1000, 1000, 501]);
});
