import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeEach, describe, expect, test } from '@jest/globals';
import { Redis } from 'ioredis';
import { createKeyTracker, customStore, type KeyTracker, memoryStore, param, tracker } from 'keytracker';
import { redisStore } from 'keytracker/redis';
import { decodeEntry, encodeEntry } from '../../libs/stores/src/shared/entry-format.js';
import { registryUrl, uniqueSchema } from '../support/postgres.js';
import { describeWithRedis, RedisServer } from '../support/redis-server.js';
import { mapDriver } from './map-driver.js';
import { until } from './until.js';

const User = tracker('User', { params: [param.int('id')] });
const Book = tracker('Book', { params: [param.int('id')], keys: ['/books/*', '/pages/*'] });

let schema: string;
let logged: string[];
const clients: KeyTracker[] = [];
beforeEach(() => {
  schema = uniqueSchema();
  logged = [];
});
const closeClients = () => Promise.all(clients.splice(0).map((client) => client.close()));
afterEach(closeClients);

async function start(stores, app = 'books') {
  const logger = { warn: (message: string) => logged.push(message) };
  const common = { registry: registryUrl(), schema, lease: '20s', sweepInterval: 50, logger };
  const client = await createKeyTracker({ ...common, app, stores });
  clients.push(client);
  return client;
}

test('close() waits for a write that its store has not answered, and links it', async () => {
  const written: unknown[] = [];
  let answer!: () => void;
  const driver = {
    get: async (keys) => keys.map(() => undefined),
    set: (items) => (written.push(...items), new Promise<void>((resolve) => (answer = resolve))),
    delete: async () => {},
  };
  const [writer, observer] = [await start([customStore(driver, { timeout: '1m' })]), await start([memoryStore()])];
  const writing = writer.set('k', 1, { trackers: [User(1)] });
  await until(() => written.length === 1);
  const closing = writer.close();
  // Time for a close that does not wait to get past the link queue. A busy machine can only make this pass more easily.
  await sleep(300);
  answer();
  await Promise.all([writing, closing]);
  expect(await observer.keys(User(1))).toEqual([{ app: 'books', key: 'k' }]);
});

test('a write that reaches the store after an invalidation is never served', async () => {
  const sound = mapDriver();
  let land: (() => void) | undefined;
  const set = (items) => new Promise<void>((resolve) => (land = resolve)).then(() => sound.set(items));
  // Deletes go nowhere, so that the entry's stamp alone has to do the job.
  const driver = { ...sound, set, delete: async () => {} };
  const slow = await start([customStore(driver, { timeout: '30s' })]);
  const other = await start([customStore(driver)]);

  const write = slow.set('/users/1', 'old', { trackers: [User(1)] });
  await until(() => land);
  await other.invalidate(User(1));
  land!();
  await write;

  expect(sound.rows.get('keytracker:books:/users/1')?.value).toContain('"old"');
  const late = await start([customStore(driver)]);
  for (const client of [slow, other, late]) expect(await client.get('/users/1')).toBeUndefined();
});

describeWithRedis('a client on Redis', () => {
  let server: RedisServer;
  let redis: Redis;
  beforeEach(async () => {
    server = await RedisServer.launch();
    redis = new Redis(server.url, { disconnectTimeout: 0 }).on('error', () => {});
  });
  afterEach(async () => {
    server.resume();
    await closeClients();
    redis.disconnect();
    await server.dispose();
  });

  const store = (timeout = '20s') => redisStore(server.url, { timeout });
  const stored = (...keys: string[]) => redis.exists(keys.map((key) => `keytracker:books:${key}`));

  describe.each([
    ['alone', () => [store()]],
    ['behind memory', () => [memoryStore(), store()]],
    ['behind frozen memory', () => [memoryStore({ frozen: true }), store()]],
  ])('%s', (_, stores) => {
    test('shares entries within an app, until another app invalidates them', async () => {
      const [first, second, accounts] = [
        await start(stores()),
        await start(stores()),
        await start(stores(), 'accounts'),
      ];
      const user = { name: 'Ada', born: new Date(0), roles: new Set([1n]) };
      expect(await first.set('/users/1', user, { trackers: [User(1)] })).toBe(true);
      await first.set('/users/2', 'other', { trackers: [User(2)] });
      expect(await second.getMany(['/users/1', '/absent'])).toEqual([user, undefined]);
      expect(await accounts.get('/users/1')).toBeUndefined();

      await accounts.invalidate(User(1));
      for (const client of [first, second]) {
        expect(await client.getMany(['/users/1', '/users/2'])).toEqual([undefined, 'other']);
      }
    });

    test('concurrent reads each get their own key, and a value that they may change', async () => {
      const [first, second] = [await start(stores()), await start(stores())];
      await first.setMany(['a', 'b'].map((key) => ({ key, value: { key } })));
      const found = await Promise.all(['b', 'absent', 'a', 'b'].map((key) => second.get(key)));
      expect(found).toEqual([{ key: 'b' }, undefined, { key: 'a' }, { key: 'b' }]);
      expect(found[0] !== found[3] || Object.isFrozen(found[0])).toBe(true);
    });

    test('a softly invalidated entry stays expired, however often it is read', async () => {
      const [first, second] = [await start(stores()), await start(stores())];
      await first.set('/users/1', 'old', { trackers: [User(1)], ttl: '1h', staleIfError: '1h' });
      await first.invalidate(User(1), { soft: true });
      expect([await second.get('/users/1'), await second.get('/users/1')]).toEqual([undefined, undefined]);
    });

    test("a hit in another client tags what the fill tagged, with the tracker's filter", async () => {
      const [first, second] = [await start(stores()), await start(stores())];
      await first.run(() => first.getOrSet('/books/1', () => (Book(1), 'Emma')));
      await second.run(async () => {
        expect(await second.getOrSet('/books/1', () => 'filled again')).toBe('Emma');
        await second.set('/pages/1', 'a page');
        await second.set('/elsewhere', 'not linked');
      });
      await first.invalidate(Book(1));
      expect(await second.getMany(['/pages/1', '/elsewhere'])).toEqual([undefined, 'not linked']);
    });
  });

  test('a read is not overtaken by a write that was asked for after it', async () => {
    const [first, second] = [await start([store()]), await start([store()])];
    await first.set('k', 'old');
    expect(await Promise.all([second.get('k'), second.set('k', 'new')])).toEqual(['old', true]);
  });

  test('odd keys and a value of 16 MiB reach another client, and are swept', async () => {
    const [first, second] = [await start([store()]), await start([store()])];
    const keys = ['a\0', '\ud800', '\udc00', '\ufffd', '["",[]]a', '{a}*', 'k'.repeat(8192)];
    const large = Buffer.alloc(16 * 1024 * 1024, 'large');
    for (const [index, key] of keys.entries()) await first.set(key, index, { trackers: [User(1)] });
    await first.set('large', large, { trackers: [User(1)] });
    expect(await second.getMany(keys)).toEqual(keys.map((_, index) => index));
    expect((await second.get<Buffer>('large'))?.equals(large)).toBe(true);
    await first.invalidate(User(1));
    await until(async () => (await redis.dbsize()) === 0);
  });

  test.each([
    ['down', () => server.kill(), () => server.start()],
    ['slow', () => server.pause(), () => server.resume()],
    ['corrupt', () => redis.setrange('keytracker:books:a', 30, '#'), () => {}],
  ])('a Redis that is %s gives a miss and a logged event, and is used again afterwards', async (_, harm, mend) => {
    const cache = await start([store('300ms')]);
    const events: unknown[] = [];
    await until(() => cache.set('a', 'cached'));
    cache.on('store-error', (event) => events.push(event));
    await harm();

    expect(await cache.get('a')).toBeUndefined();
    expect(await cache.getOrSet('a', () => 'origin')).toBe('origin');
    await cache.delete('a');
    expect(events).toContainEqual(expect.objectContaining({ app: 'books', store: 'redis' }));
    expect(logged).toContainEqual(expect.stringContaining('redis'));

    await mend();
    await until(async () => (await cache.set('b', 'again')) && (await cache.get('b')) === 'again');
    expect(await cache.get('a')).toBeUndefined();
  });

  test('memory goes on serving while Redis is down, also in a client that starts then', async () => {
    await server.kill();
    const cache = await start([memoryStore(), store()]);
    expect(await cache.set('a', 1)).toBe(true);
    expect(await cache.get('a')).toBe(1);
  });

  describe('the sweeper', () => {
    test.each([
      ['a tracker', (cache: KeyTracker) => cache.invalidate(User(1)), 1],
      ['delete', (cache: KeyTracker) => cache.delete(['/users/1/a', '/users/1/b']), 1],
      ['a pattern', (cache: KeyTracker) => cache.invalidateKeys('/users/1/*'), 1],
      ['flush', (cache: KeyTracker) => cache.flush(), 0],
    ])('deletes what %s invalidated, without scanning', async (_, invalidate, left) => {
      const cache = await start([memoryStore(), store()]);
      const accounts = await start([store()], 'accounts');
      await accounts.set('/mine', 1);
      await cache.set('/users/2', 1);
      for (const key of ['/users/1/a', '/users/1/b']) await cache.set(key, 1, { trackers: [User(1)] });
      expect(await stored('/users/1/a', '/users/1/b', '/users/2')).toBe(3);

      await invalidate(cache);
      await until(async () => (await redis.dbsize()) === 1 + left);
      expect(await stored('/users/2')).toBe(left);
      expect(await accounts.get('/mine')).toBe(1);
      expect(await redis.info('commandstats')).not.toMatch(/cmdstat_(keys|scan|flushdb|flushall)/);
    });

    test('catches up after its app was down, and leaves a fresh rewrite alone', async () => {
      const keys = Array.from({ length: 1200 }, (_, index) => `/users/1/${index}`);
      const before = await start([store()]);
      await before.setMany(
        keys.map((key) => ({ key, value: 'old' })),
        { trackers: [User(1)] },
      );
      await before.close();
      await (await start([memoryStore()], 'accounts')).invalidate(User(1));
      expect(await stored(...keys)).toBe(keys.length);

      // A newer write that the registry does not list, as when its process died before writing links.
      await (await start([store()], 'twin')).set(keys[0], 'fresh', { trackers: [User(1)] });
      const fresh = decodeEntry(await redis.get(`keytracker:twin:${keys[0]}`), 'twin', keys[0])!;
      await redis.set(`keytracker:books:${keys[0]}`, encodeEntry(fresh, 'books'));

      const after = await start([store()]);
      await until(async () => (await stored(...keys.slice(1))) === 0);
      expect(await after.get(keys[0])).toBe('fresh');
    });

    test('finishes once Redis is back', async () => {
      const cache = await start([store('300ms')]);
      await until(() => cache.set('a', 1, { trackers: [User(1)] }));
      await server.snapshot();
      await server.kill();
      let attempts = 0;
      cache.on('store-error', ({ operation }) => void (operation !== 'connection' && attempts++));
      await cache.invalidate(User(1));
      await until(() => attempts > 0);
      await server.start();
      await until(async () => (await stored('a')) === 0);
    });
  });
});
