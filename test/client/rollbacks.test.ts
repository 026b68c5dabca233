import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { redisStore } from 'keytracker/redis';
import { createHook } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { Book, eventually, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { describeWithRedis, RedisServer } from '../support/redis-server.js';

const organization = useOrganization();
let transaction: pg.Client;
beforeEach(async () => void (transaction = await new pg.Client(registryUrl()).connect()));
afterEach(() => transaction.end());

const begin = () => transaction.query('begin').then(() => transaction.query('select pg_sleep(0.05)'));
const isGone = (cache, key) => eventually(async () => expect(await cache.get(key)).toBeUndefined());

test('close() during the first invalidate({ transaction }) leaves no timer', async () => {
  const cache = await organization.open();
  await begin();
  const invalidating = cache.invalidate(Book(1), { transaction });
  await Promise.all([cache.close(), invalidating]);
  await transaction.query('commit');
  await sleep(500);
  const timers: NodeJS.Timeout[] = [];
  const init = (_id, type, _trigger, resource) => {
    if (type === 'Timeout' && new Error().stack!.includes('routine')) timers.push(resource);
  };
  const hook = createHook({ init }).enable();
  await sleep(1500);
  hook.disable();
  const holding = timers.filter((timer) => timer.hasRef()).length;
  for (const timer of timers) clearTimeout(timer);
  expect(holding).toBe(0);
});

test('a rollback after a soft invalidation leaves no uncommitted value to serve', async () => {
  const cache = await organization.open();
  const read = (value: string) => cache.getOrSet('book', () => (Book(1), value), { staleWhileRevalidate: '1h' });
  await begin();
  await read('uncommitted');
  await cache.invalidate(Book(1), { transaction, soft: true });
  await transaction.query('rollback');
  await eventually(async () => expect(await organization.count('log')).toBe(1));
  await sleep(500);
  expect(await read('as it was')).toBe('as it was');
});

test('a rollback drops an uncommitted value that the filter of its invalidation does not match', async () => {
  const cache = await organization.open();
  await cache.set('/sale/earlier', { promo: 'spring' });
  await sleep(1000);
  await begin();
  await cache.getOrSet('/sale/1', () => ({ promo: 'summer' }));
  await cache.invalidateKeys('/sale/*', { value: { promo: 'winter' }, transaction });
  await transaction.query('rollback');
  await isGone(cache, '/sale/1');
  expect(await cache.get('/sale/earlier')).toEqual({ promo: 'spring' });
});

test('a transaction that began over an hour ago is still guarded', async () => {
  const cache = await organization.open();
  await cache.set('first use of the name', 1, { trackers: [Book(2)] });
  const begunLongAgo = {
    async query(text) {
      const answer = await transaction.query(text);
      const parts = answer.rows[0].enqueued.split(' ');
      parts[3] = String(Number(parts[3]) - 3601);
      answer.rows[0].enqueued = parts.join(' ');
      return answer;
    },
  };
  await begin();
  await cache.invalidate(Book(1), { transaction: begunLongAgo });
  await sleep(1000);
  await cache.getOrSet('book', () => (Book(1), 'uncommitted'));
  await transaction.query('rollback');
  await isGone(cache, 'book');
});

describeWithRedis('with Redis', () => {
  let server: RedisServer;
  beforeEach(async () => void (server = await RedisServer.launch()));
  afterEach(() => server.dispose());
  const open = () => organization.open({ stores: [redisStore(server.url, { timeout: '20s' })] });

  test('a rollback after close() leaves nothing in Redis', async () => {
    const [cache, other] = [await open(), await open()];
    await begin();
    await cache.getOrSet('book', () => (Book(1), 'uncommitted'));
    await cache.invalidate(Book(1), { transaction });
    await cache.close();
    await transaction.query('rollback');
    await isGone(other, 'book');
  });
});
