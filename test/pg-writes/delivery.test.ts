import { expect, test } from '@jest/globals';
import pg from 'pg';
import { installScript } from '../../libs/pg/src/triggers/script.js';
import { eventually, present } from '../support/organization.js';
import { createDatabase, PostgresServer, registryUrl, uniqueSchema } from '../support/postgres.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { PEOPLE, useShop } from './harness.js';

const shop = useShop();
const [ONE, TWO] = ['shop.people(id=1)', 'shop.people(id=2)'];
const WRITE = `update people set name = name || '!' where id = 1`;
const backlog = async () => (await shop.sql('select count(*)::int from keytracker_sql.changes'))[0].count;

test("a flush reaches every app, under each one's name, and other programs' writes follow", async () => {
  await shop.sql(PEOPLE);
  const writer = await shop.track();
  const reader = await shop.track({ name: 'store' }, { app: 'other' });
  const keys = ['store.people(id=1)', 'store.people(id=2)'];
  for (let round = 0; round < 5; round++) {
    await reader.hold(...keys);
    await shop.sql(WRITE);
    await writer.delivery.flush();
    expect(await present(reader.cache, keys)).toEqual([keys[1]]);
  }
  await shop.sql('delete from people where id = 2');
  await eventually(async () => expect(await present(reader.cache, keys)).toEqual([]), 3000);
  await eventually(async () => expect(await backlog()).toBe(0));
  expect(shop.organization.warnings).toEqual([]);
});

test('a transaction that commits after later ones is delivered, and so is a great backlog', async () => {
  await shop.sql(`${PEOPLE}; create table other (id int primary key)`);
  const app = await shop.track();
  const slow = await shop.connect();
  await slow.query(`begin; ${WRITE}`);
  await shop.sql('insert into other values (0)');
  await app.hold(ONE, TWO, 'shop.other()');
  await slow.query('commit');
  await app.delivery.flush();
  expect(await present(app.cache, [ONE, TWO, 'shop.other()'])).toEqual([TWO, 'shop.other()']);

  await shop.sql(`do $$ begin for n in 1..21000 loop insert into other values (n); end loop; end $$`);
  await app.delivery.flush();
  expect(await present(app.cache, [TWO, 'shop.other()'])).toEqual([TWO]);
  await eventually(async () => expect(await backlog()).toBe(0));
});

test('a write that lost triggers did not report is not served stale, and they are put back', async () => {
  await shop.sql(PEOPLE);
  const app = await shop.track();
  for (const loss of [
    'drop trigger keytracker_update on people',
    'alter table people disable trigger all',
    `drop table people; ${PEOPLE}`,
    `alter table people rename to former; create table people (like former including all); insert into people table former`,
    'drop table keytracker_sql.changes',
    'drop schema keytracker_sql cascade',
  ]) {
    await app.hold(ONE);
    await shop.sql(`${loss}; ${WRITE}`);
    await app.delivery.flush();
    expect([loss, await present(app.cache, [ONE])]).toEqual([loss, []]);

    await app.delivery.checkSchema();
    await app.hold(ONE, TWO);
    await shop.sql(WRITE);
    await app.delivery.flush();
    expect([loss, await present(app.cache, [ONE, TWO])]).toEqual([loss, [TWO]]);
  }
});

test('a change of the schema invalidates everything and outdates the catalog of others; upkeep does not', async () => {
  await shop.sql(`${PEOPLE}; create table other (); create view v as select 1 as n`);
  const [changer, other] = [await shop.track(), await shop.track({}, { app: 'other' })];
  await other.hold(ONE);
  await shop.sql('create temp table scratch (id int primary key); truncate other; analyze');
  await shop.sql('vacuum full people');
  await changer.delivery.checkSchema();
  expect(await present(other.cache, [ONE])).toEqual([ONE]);

  await shop.sql('create or replace view v as select 2 as n');
  await changer.delivery.checkSchema();
  expect(await present(other.cache, [ONE])).toEqual([]);

  await other.hold(ONE);
  await shop.sql('alter table people drop constraint people_email_key');
  await changer.delivery.checkSchema();
  const trusted = other.delivery.isCurrent() && (await other.coverOf('people'));
  expect(trusted && 'kindOf' in trusted && trusted.kindOf('email')).toBeFalsy();
});

test('a role that no longer passes over row-level security invalidates what was read', async () => {
  const role = uniqueSchema();
  await shop.sql(`${PEOPLE}; alter table people enable row level security; create role ${role} bypassrls`);
  const app = await shop.track();
  await app.hold(ONE);
  await shop.sql(`alter role ${role} nobypassrls`);
  await app.delivery.checkSchema();
  expect(await present(app.cache, [ONE])).toEqual([]);
});

test('a table is not covered while a transaction that missed the outbox is open', async () => {
  await shop.sql(`${PEOPLE}; ${installScript()}; drop table keytracker_sql.changes`);
  const slow = await shop.connect();
  await slow.query(`begin; ${WRITE}`);
  const app = await shop.track();
  expect(await app.coverOf('people')).toEqual({ uncovered: 'its triggers are missing or disabled' });
  await slow.query('commit');
  await eventually(async () => expect(await app.coverOf('people')).toMatchObject({ table: 'shop.people()' }));
});

test('with migrate: false it installs nothing, and its role needs only the use of the schema', async () => {
  const role = uniqueSchema();
  await shop.sql(`${PEOPLE}; create table other (); create role ${role} login password 'secret'`);
  await shop.sql(`alter role ${role} set default_transaction_isolation = serializable`);
  const url = Object.assign(new URL(shop.url), { username: role, password: 'secret' }).href;
  const app = await shop.track({ url, migrate: false, tables: ['people', 'peple'] });
  expect(app.delivery.isCurrent()).toBe(false);
  expect(shop.organization.warnings).toEqual([expect.stringContaining('Run keytracker sql install')]);

  await shop.sql(`${installScript()}; grant usage on schema keytracker_sql to ${role}`);
  await app.hold(ONE, TWO);
  await shop.sql(WRITE);
  await app.delivery.flush();
  expect(await present(app.cache, [ONE, TWO])).toEqual([TWO]);
  expect(await app.coverOf('other')).toEqual({ uncovered: 'the tables option leaves it out' });
  expect(shop.organization.warnings.at(-1)).toContain("has no table 'peple'");
});

test('a registry in the tracked database gets no triggers, and a second registry misses nothing', async () => {
  await shop.sql(PEOPLE);
  const first = await shop.track({}, { registry: shop.url });
  expect(await first.coverOf(`${shop.organization.schema}.log`)).toBeUndefined();
  await first.hold(ONE);
  const second = await shop.track();
  await shop.sql(WRITE);
  await second.delivery.flush();
  await eventually(async () => expect(await present(first.cache, [ONE])).toEqual([]), 3000);
});

test('a writer that is cut off from the registry waits for another process, or once for the deadline', async () => {
  await shop.sql(PEOPLE);
  const proxy = await TcpProxy.launch(registryUrl());
  try {
    const writer = await shop.track({}, { registry: proxy.url, lease: '1s' });
    const reader = await shop.track({}, { app: 'other', lease: '3s' });
    await reader.hold(ONE);
    proxy.cut();
    await shop.sql(WRITE);
    await writer.delivery.flush();
    expect(await present(reader.cache, [ONE])).toEqual([]);

    // It goes on serving, like a service that was given the tags in a header.
    await reader.hold(ONE);
    await reader.cache.set('by hand', 1);
    await reader.delivery.close();
    await shop.sql(WRITE);
    await writer.delivery.flush();
    expect(await present(reader.cache, [ONE])).toEqual([]);
    await eventually(async () => expect(await reader.cache.has('by hand')).toBe(true));

    const began = performance.now();
    for (let write = 0; write < 5; write++) await shop.sql(WRITE).then(() => writer.delivery.flush());
    expect(performance.now() - began).toBeLessThan(5000);
    expect(await backlog()).toBeGreaterThanOrEqual(6);
    proxy.heal();
    await writer.hold(ONE);
    await eventually(async () => expect(await backlog()).toBe(0));
  } finally {
    await proxy.dispose();
  }
});

test('a process that cannot reach the outbox invalidates everything for its write, and stops storing', async () => {
  await shop.sql(PEOPLE);
  const proxy = await TcpProxy.launch(shop.url);
  try {
    const app = await shop.track({ url: proxy.url });
    await app.hold(ONE);
    proxy.cut();
    await shop.sql(WRITE);
    await app.delivery.flush();
    expect(await present(app.cache, [ONE])).toEqual([]);
    expect(app.delivery.isCurrent()).toBe(false);
    proxy.heal();
    await app.hold(ONE);
  } finally {
    await proxy.dispose();
  }
});

test('wrong options are refused by name', async () => {
  await expect(shop.track({ name: 'my shop' })).rejects.toThrow(/^name must be/);
  await expect(shop.track({ tables: 'people' as never })).rejects.toThrow(/^tables must be a list/);
  await expect(shop.track({ url: 'shop' })).rejects.toThrow(/^url must be/);
  await expect(shop.track({ url: `${shop.url}x` })).rejects.toThrow(/does not exist/);
});

test('another database of the same name does not put off its deadline', async () => {
  await shop.sql(PEOPLE);
  await shop.track({ url: await createDatabase() }, { app: 'other', lease: '3s' });
  const reader = await shop.track({}, { lease: '3s' });
  await reader.hold(ONE);
  await reader.cache.set('by hand', 1);
  await reader.delivery.close();
  await shop.sql(WRITE);
  await eventually(async () => expect(await present(reader.cache, [ONE, 'by hand'])).toEqual(['by hand']));
});

test('a writer that can ask neither the registry nor the outbox waits for each write', async () => {
  await shop.sql(PEOPLE);
  const [registry, database] = [await TcpProxy.launch(registryUrl()), await TcpProxy.launch(shop.url)];
  try {
    const writer = await shop.track({ url: database.url }, { registry: registry.url, lease: '1s' });
    const reader = await shop.track({}, { app: 'other', lease: '3s' });
    registry.cut();
    database.cut();
    for (let write = 0; write < 3; write++) {
      await reader.hold(ONE);
      await shop.sql(WRITE);
      await writer.delivery.flush();
      expect([write, await present(reader.cache, [ONE])]).toEqual([write, []]);
    }
  } finally {
    await Promise.all([registry.dispose(), database.dispose()]);
  }
});

test('a prepared transaction is delivered, although a crash has taken its report', async () => {
  const server = await PostgresServer.launch({ settings: { max_prepared_transactions: 1 } });
  const send = async (text: string) => {
    const client = await new pg.Client(server.url).connect();
    await client.query(text).finally(() => client.end());
  };
  try {
    await send(PEOPLE);
    const { cache, delivery, hold } = await shop.track({ url: server.url });
    await send(`begin; ${WRITE}; prepare transaction 'late'`);
    await server.crash();
    await server.start();
    await delivery.checkSchema();
    await hold(ONE);
    await send("commit prepared 'late'");
    await delivery.flush();
    expect(await present(cache, [ONE])).toEqual([]);
    await delivery.close();
  } finally {
    await server.dispose();
  }
}, 60_000);
