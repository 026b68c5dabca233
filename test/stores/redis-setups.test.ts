import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, jest, test } from '@jest/globals';
import { Redis } from 'ioredis';
import { customStore } from 'keytracker';
import { redisStore } from 'keytracker/redis';
import { eventually, useOrganization, User } from '../support/organization.js';
import { describeWithRedis, launchRedisCluster, type RedisCluster, RedisServer } from '../support/redis-server.js';
import { mapDriver } from './map-driver.js';
import { openTier, sampleEntry } from './open-tier.js';

const organization = useOrganization();
const patient = { timeout: '20s' };
const KEYS = Array.from({ length: 30 }, (_, index) => `key-${index}`);
const DOCUMENTED_ACL = /^ACL (SETUSER .*)$/m.exec(readFileSync('docs/guides/stores.md', 'utf8'))![1].split(' ');

const asUser = (server: RedisServer) => server.url.replace('//', '//keytracker:password@');

async function addUser(server: RedisServer, ...changes: string[]) {
  await server.call('acl', 'deluser', 'keytracker');
  await server.call('acl', ...DOCUMENTED_ACL, ...changes);
  await server.call('acl', 'log', 'reset');
}

/** Writes, hits, invalidates, and waits until `size` shows that the sweeper has removed what is dead. Then two clients share a fill. */
async function expectToWork(url: string, size: () => Promise<number>) {
  const cache = await organization.open({ stores: [redisStore(url, patient)], sweepInterval: 50 });
  expect(await Promise.all(KEYS.map((key) => cache.get(key)))).toEqual(KEYS.map(() => undefined));
  await cache.setMany(KEYS.map((key, index) => ({ key, value: key, trackers: [User(index % 2)] })));
  expect(await cache.getMany(KEYS)).toEqual(KEYS);
  expect(await size()).toBe(KEYS.length);
  await cache.invalidate(User(1));
  await eventually(async () => expect(await size()).toBe(KEYS.length / 2));
  expect([await cache.get(KEYS[0]), await cache.get(KEYS[1])]).toEqual([KEYS[0], undefined]);
  const other = await organization.open({ stores: [redisStore(url, patient)] });
  const filled = await Promise.all(
    [cache, other].map((client, index) => client.getOrSet('once', () => sleep(50, index))),
  );
  expect(filled[0]).toBe(filled[1]);
  await Promise.all([cache.close(), other.close()]);
  expect(organization.warnings).toEqual([]);
}

describeWithRedis('one Redis', () => {
  let server: RedisServer;
  beforeAll(async () => void (server = await RedisServer.launch()));
  afterEach(async () => {
    jest.useRealTimers();
    await server.call('flushall');
  });
  afterAll(() => server.dispose());
  const size = async () => Number(/db2:keys=(\d+)/.exec(await server.call('info', 'keyspace'))?.[1] ?? 0);

  test('the documented ACL is denied nothing', async () => {
    await addUser(server);
    await expectToWork(`${asUser(server)}/2`, size);
    const denied = (await server.call<string[][]>('acl', 'log')).map((row) => row[row.indexOf('object') + 1]);
    // ioredis names itself to the servers that allow it.
    expect(denied.filter((command) => !command.startsWith('client'))).toEqual([]);
  });

  test.each(['-eval', '-getrange'])('with %s, the sweep goes on and leaves a newer write', async (change) => {
    await addUser(server, change);
    await expectToWork(`${asUser(server)}/2`, size);
    const { tier, values } = openTier(redisStore(asUser(server), patient));
    await tier.set([sampleEntry('a', 'fresh', { id: 'new' })]);
    expect(await tier.delete([{ slot: 'a', id: 'old' }])).toBe(true);
    expect(await values('a')).toEqual(['fresh']);
  });

  test('the sweeper reads a value only where a filter on values decides', async () => {
    const cache = await organization.open({ stores: [redisStore(`${server.url}/2`, patient)], sweepInterval: 50 });
    const sent = async () => Number(/total_net_output_bytes:(\d+)/.exec(await server.call('info', 'stats'))![1]);
    const padding = 'x'.repeat(2_000_000);
    // Headers that fit the first read, the second, and neither.
    for (const [count, value] of [
      [1, padding],
      [200, padding],
      [3000, 'small'],
    ] as const) {
      await cache.set(`/${count}`, value, { trackers: Array.from({ length: count }, (_, id) => User(id)) });
    }
    for (const color of ['red', 'blue']) await cache.set(`/paint/${color}`, { color, padding });
    const before = await sent();
    await cache.invalidate(User(0));
    await eventually(async () => expect(await size()).toBe(2));
    expect((await sent()) - before).toBeLessThan(padding.length / 2);

    await cache.invalidateKeys('/paint/*', { value: { color: 'red' } });
    await eventually(async () => expect(await size()).toBe(1));
    expect(await cache.has('/paint/blue')).toBe(true);
    await cache.close();
  });

  test('under fake timers a store connects and answers, and one that is silent times out', async () => {
    jest.useFakeTimers();
    const { tier, values } = openTier(redisStore(server.url, patient));
    expect(await values('a')).toEqual([undefined]);
    await tier.set([sampleEntry('a', new Date(5))]);
    expect((await values('a'))[0].getTime()).toBe(5);
    await tier.close();
    const silent = openTier(customStore({ ...mapDriver(), get: () => new Promise(() => {}) }, { timeout: 50 }));
    expect(await silent.values('a')).toBe('failed');
  });
});

describeWithRedis('a server of its own', () => {
  test('the sweep goes on where EVAL is no command', async () => {
    const server = await RedisServer.launch({ args: ['--rename-command', 'EVAL', ''] });
    await expectToWork(server.url, () => server.call('dbsize')).finally(() => server.dispose());
  });

  test('a Cluster of one node needs no map of its slots', async () => {
    const server = await RedisServer.launch({ args: ['--cluster-enabled', 'yes'] });
    try {
      await server.call('cluster', 'addslots', ...Array.from({ length: 16_384 }, (_, slot) => slot));
      await addUser(server, '-cluster');
      await eventually(async () => expect(await server.call('cluster', 'info')).toContain('cluster_state:ok'));
      await expectToWork(asUser(server), () => server.call('dbsize'));
    } finally {
      await server.dispose();
    }
  });
});

describeWithRedis('a Cluster given by the URL of one node', () => {
  let cluster: RedisCluster;
  beforeAll(async () => void (cluster = await launchRedisCluster()));
  afterAll(() => cluster.dispose());
  const onEach = <T>(...command: [string, ...string[]]) =>
    Promise.all(cluster.servers.map((server) => server.call<T>(...command)));

  test('works on every node under the documented ACL, and closes its connections', async () => {
    for (const server of cluster.servers) await addUser(server);
    await expectToWork(asUser(cluster.servers[0]), async () =>
      (await onEach<number>('dbsize')).reduce((a, b) => a + b),
    );
    expect(await onEach('dbsize')).not.toContain(0);
    for (const stats of await onEach('info', 'commandstats')) expect(stats).toContain('cmdstat_eval');
    await eventually(async () => expect((await onEach('client', 'list')).join()).not.toContain('user=keytracker'));
  });

  describe('names the cause', () => {
    test('where the user may not ask for the slots', async () => {
      for (const server of cluster.servers) await addUser(server, '-cluster');
      const { values, messages } = openTier(redisStore(asUser(cluster.servers[0]), patient));
      expect(await values(...KEYS)).toBe('failed');
      expect(messages().join()).toMatch(/NOPERM.*cluster\|slots/);
    });

    test("where the client is the user's own, for one server", async () => {
      const client = new Redis(cluster.servers[0].url);
      const { values, messages } = openTier(redisStore(client, patient));
      expect(await values(...KEYS).finally(() => client.disconnect())).toBe('failed');
      expect(messages()).toEqual([expect.stringMatching(/MOVED.*node of a Cluster/)]);
    });
  });

  test('serves the other nodes while the one in the URL is down, and that one once it is back', async () => {
    const [first] = cluster.servers;
    const { tier, values } = openTier(redisStore(first.url, patient));
    const entries = KEYS.map((key) => sampleEntry(key, key));
    expect(await tier.set(entries)).toBe(true);
    const lost = await first.call<string[]>('keys', 'keytracker:app:*');
    const elsewhere = KEYS.find((key) => !lost.includes(`keytracker:app:${key}`))!;
    await first.kill();
    expect(await values(lost[0].split(':')[2])).toBe('failed');
    expect(await values(elsewhere)).toEqual([elsewhere]);
    await first.start();
    await eventually(async () => expect(await tier.set(entries)).toBe(true));
    expect(await values(...KEYS)).toEqual(KEYS);
  });
});
