import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { customStore, memoryStore, type StoreDriver } from '@keytracker/stores';
import KeyvRedis from '@keyv/redis';
import { Cluster, Redis } from 'ioredis';
import { keyvStore } from 'keytracker/keyv';
import { redisStore } from 'keytracker/redis';
import { storeConformance } from 'keytracker/testing';
import { Keyv } from 'keyv';
import { describeWithRedis, launchRedisCluster, type RedisCluster, RedisServer } from '../support/redis-server.js';
import { mapDriver } from './map-driver.js';

const patient = { timeout: '20s' };

function conforms(title: string, makeStore: Parameters<typeof storeConformance>[0]) {
  describe(title, () => {
    for (const { name, run } of storeConformance(makeStore)) test(name, run);
  });
}

conforms('memory', () => memoryStore());
conforms('frozen memory', () => memoryStore({ frozen: true }));
conforms('a custom driver', () => customStore(mapDriver(), patient));
conforms('a bare Map', () => keyvStore(new Map(), patient));
conforms('Keyv over a Map', () => keyvStore(new Keyv(), patient));

describeWithRedis('on Redis', () => {
  let server: RedisServer;
  let cluster: RedisCluster;
  const cleanups: (() => unknown)[] = [];
  function own<Client extends { disconnect(): unknown }>(client: Client) {
    cleanups.push(() => client.disconnect());
    return client;
  }

  beforeAll(async () => {
    [server, cluster] = await Promise.all([RedisServer.launch(), launchRedisCluster()]);
  });
  afterAll(async () => {
    await Promise.all(cleanups.map((cleanup) => cleanup()));
    await Promise.all([server.dispose(), cluster.dispose()]);
  });

  conforms('a URL', () => redisStore(server.url, patient));
  conforms('a lazy client with a keyPrefix and no offline queue', () =>
    redisStore(
      own(new Redis(server.url, { keyPrefix: 'own:', lazyConnect: true, enableOfflineQueue: false })),
      patient,
    ),
  );
  conforms('a Cluster', () => redisStore(own(new Cluster(cluster.nodes)), patient));
  conforms('the URL of one node of a Cluster', () => redisStore(cluster.servers[0].url, patient));
  conforms('a Cluster with a keyPrefix and auto-pipelining', () =>
    redisStore(own(new Cluster(cluster.nodes, { keyPrefix: 'own:', enableAutoPipelining: true })), patient),
  );
  conforms('the adapter @keyv/redis', () => keyvStore(own(new KeyvRedis(server.url)), patient));
  conforms("Keyv over @keyv/redis, with our prefix's word as its namespace", () =>
    keyvStore(own(new Keyv(new KeyvRedis(server.url), { namespace: 'keytracker' })), patient),
  );
});

describe('a broken store fails', () => {
  const withKeys = (driver: StoreDriver, change: (key: string) => string): Partial<StoreDriver> => ({
    get: (keys) => driver.get(keys.map(change)),
    set: (items) => driver.set(items.map((item) => ({ ...item, key: change(item.key) }))),
  });
  const withItems = (driver: StoreDriver, change): Partial<StoreDriver> => ({
    set: (items) => driver.set(items.map((item) => ({ ...item, ...change(item) }))),
  });

  const defects: [defect: string, caughtBy: string, (driver: StoreDriver) => Partial<StoreDriver>][] = [
    ['keeps nothing', 'answers one item', () => ({ set: async () => {} })],
    ['sorts its answers', 'answers one item', (driver) => ({ get: (keys) => driver.get(keys.toSorted()) })],
    ['omits absent keys', 'answers one item', (d) => ({ get: async (keys) => (await d.get(keys)).filter(Boolean) })],
    ['ignores letter case', 'tells apart', (driver) => withKeys(driver, (key) => key.toLowerCase())],
    ['cuts keys short', 'tells apart', (driver) => withKeys(driver, (key) => key.slice(0, 255))],
    ['cuts values short', 'holds a value', (d) => withItems(d, ({ value }) => ({ value: value.slice(0, 65_535) }))],
    [
      'keeps Latin-1',
      'returns values',
      (d) => withItems(d, (i) => ({ value: Buffer.from(i.value).toString('latin1') })),
    ],
    ['takes the ttl for seconds', 'drops an entry', (d) => withItems(d, ({ ttl }) => ({ ttl: ttl * 1000 }))],
    ['expires early', 'keeps an entry through', (d) => withItems(d, ({ ttl }) => ({ ttl: ttl / 1000 }))],
    ['never deletes', 'deletes the keys', () => ({ delete: async () => {} })],
    [
      'does not compare',
      'deletes one write',
      (d) => ({ compareAndDelete: (items) => d.delete(items.map((i) => i.key)) }),
    ],
  ];

  test.each(defects)('one that %s', async (_, caughtBy, defect) => {
    const sound = mapDriver();
    const cases = storeConformance(() => customStore({ ...sound, ...defect(sound) }, patient));
    await expect(cases.find(({ name }) => name.startsWith(caughtBy))!.run()).rejects.toMatchObject({
      code: 'ERR_ASSERTION',
    });
  });

  test('a driver that was not wrapped', async () => {
    await expect(storeConformance(() => mapDriver() as never)[0].run()).rejects.toThrow('Wrap a driver in customStore');
  });
});
