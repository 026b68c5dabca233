import { EventEmitter } from 'node:events';
import { expect, test } from '@jest/globals';
import { deferred, integrationOf } from '@keytracker/core';
import { Controller, Get, Param } from '@nestjs/common';
import { ConfigurationError, createKeyTracker } from 'keytracker';
import { Cached } from 'keytracker/nest';
import { trackSql } from 'keytracker/pg';
import pg from 'pg';
import { installScript } from '../../libs/pg/src/triggers/script.js';
import { startApp } from '../nest/harness.js';
import { PostgresServer, uniqueSchema } from '../support/postgres.js';
import { FILL_PEOPLE, NAME_OF, PEOPLE, RENAME, useShop } from './shop.js';

const shop = useShop({ track: false });
const { nameOf, isCached, nextId } = shop;

const track = () => trackSql(shop.cache, { url: shop.url });

test('pools, clients and bound methods from before are covered, and so is a transaction that was open', async () => {
  const [pool, client, open] = [shop.pool(), await shop.client(), await shop.client()];
  const [a, b, c] = [nextId(), nextId(), nextId()];
  await Promise.all([pool.query('select 1'), client.query('select 1')]);
  const bound = { query: client.query.bind(client) };
  await open.query(installScript());
  await open.query('begin');
  await open.query(RENAME, [c, 'new']);
  await track();

  for (const [db, id] of [[pool, a] as const, [bound, b] as const]) {
    await nameOf(db, id);
    expect(await isCached(id)).toBe(true);
    await db.query(RENAME, [id, 'new']);
    expect(await nameOf(db, id)).toBe('new');
  }
  expect(await nameOf(open, c)).toBe('new');
  expect(await nameOf(pool, c)).toBe(`old ${c}`);
  expect(await isCached(c)).toBe(true);
  await open.query('commit');
  expect(await nameOf(pool, c)).toBe('new');
});

test('closing the cache puts back all that was wrapped, and one tracking goes on when another is closed', async () => {
  const methods = () => [
    ...[pg.Client.prototype.query, (pg.Client.prototype as any)._pulseQueryQueue],
    ...[pg.Pool.prototype.query, pg.Pool.prototype.connect, (EventEmitter as any).init],
    Object.getOwnPropertyDescriptor(globalThis, 'PRISMA_INSTRUMENTATION'),
  ];
  const originals = methods();
  const [first] = [await track(), await track()];
  await first.close();
  const [pool, id] = [shop.pool(), nextId()];
  await nameOf(pool, id);
  expect(await isCached(id)).toBe(true);
  await pool.query(RENAME, [id, 'new']);
  expect(await nameOf(pool, id)).toBe('new');
  expect(methods()[0]).not.toBe(originals[0]);
  await shop.cache.close();
  methods().forEach((method, index) => expect(method).toBe(originals[index]));
});

test.each(['tracking', 'cache'])('a request in flight stores no rows untagged while the %s closes', async (which) => {
  const [tracking, pool, id] = [await track(), shop.pool(), nextId()];
  const stored = [];
  shop.cache.on('write', ({ key }) => void stored.push(key));
  await nameOf(pool, nextId());
  // As an invalidation that is under way does.
  const finished = deferred();
  integrationOf(shop.cache).onClose(() => finished.promise);
  await shop.cache.run(async () => {
    const closing = (which === 'cache' ? shop.cache : tracking).close();
    await tracking.close();
    await nameOf(pool, id).finally(finished.resolve);
    await closing;
  });
  expect(stored).toEqual([`name:${id + 1}`]);
  expect(shop.warnings).toEqual([expect.stringContaining('tracking was closed')]);
});

test('tracking can begin again after it was closed', async () => {
  const [pool, id] = [shop.pool(), nextId()];
  await (await track()).close();
  await track();
  await nameOf(pool, id);
  expect(await isCached(id)).toBe(true);
});

test('a database of the same name on another server, as a replica is, is not cached from', async () => {
  const server = await PostgresServer.launch();
  shop.later(() => server.stop());
  const name = new URL(shop.url).pathname.slice(1);
  await (await shop.client({ connectionString: server.url })).query(`create database ${name}`);
  const copy = await shop.client({ connectionString: Object.assign(new URL(server.url), { pathname: name }).href });
  await copy.query(`${PEOPLE}; ${FILL_PEOPLE}`);
  await track();

  const id = nextId();
  await nameOf(copy, id);
  expect(await isCached(id)).toBe(false);
  expect(shop.warnings).toEqual([expect.stringContaining('replica')]);
  await nameOf(shop.pool(), id);
  expect(await isCached(id)).toBe(true);
});

test('the registry may be in the tracked database, but not on a pool that its writes could fill', async () => {
  const options = { app: 'both', schema: uniqueSchema(), lease: '20s' };
  const pool = shop.pool();
  const pooled = await createKeyTracker({ ...options, registry: pool });
  await expect(trackSql(pooled, { url: shop.url })).rejects.toThrow(ConfigurationError);
  await pooled.close();

  const cache = await createKeyTracker({ ...options, registry: shop.url });
  shop.later(() => cache.close());
  await trackSql(cache, { url: shop.url });
  const id = nextId();
  const read = () => cache.getOrSet('name', async () => (await pool.query(NAME_OF, [id])).rows[0].name);
  await read();
  expect(await cache.has('name')).toBe(true);
  await pool.query(RENAME, [id, 'new']);
  expect(await read()).toBe('new');
});

test('bad arguments are refused by name', async () => {
  await expect(trackSql({} as any, { url: shop.url })).rejects.toThrow('createKeyTracker');
  await expect(trackSql(shop.cache, undefined)).rejects.toThrow('options');
  await expect(trackSql(shop.cache, { url: 'mysql://x' })).rejects.toThrow('postgres://');
  await expect(trackSql(shop.cache, { url: shop.url, table: [] } as any)).rejects.toThrow("'table'");
});

test("Nest's sql option makes a bare @Cached right, until the app closes", async () => {
  const [pool, id] = [shop.pool(), nextId()];
  @Controller()
  class People {
    @Get(':id')
    @Cached()
    async name(@Param('id') id: string) {
      return (await pool.query(NAME_OF, [id])).rows[0];
    }
  }
  const { query } = pg.Client.prototype;
  const app = await startApp('express', { controllers: [People], options: { sql: { url: shop.url } } as any });
  const get = async () => {
    const { text, cache } = await app.get(`/${id}`);
    return [JSON.parse(text).name, cache];
  };
  expect([await get(), await get()]).toEqual([
    [`old ${id}`, 'MISS'],
    [`old ${id}`, 'HIT'],
  ]);
  await pool.query(RENAME, [id, 'new']);
  expect(await get()).toEqual(['new', 'MISS']);
  await app.close();
  expect(pg.Client.prototype.query).toBe(query);
});
