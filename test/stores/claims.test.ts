import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, expect, test } from '@jest/globals';
import { Redis } from 'ioredis';
import type { Fill, KeyTracker } from 'keytracker';
import { redisStore } from 'keytracker/redis';
import { eventually, gate, useOrganization, User } from '../support/organization.js';
import { describeWithRedis, RedisServer } from '../support/redis-server.js';
import { TcpProxy } from '../support/tcp-proxy.js';

const organization = useOrganization();
/** Half of it is longer than a test may take, so a wait that ends was not ended by it. */
const PATIENT = { timeout: '1h' };

describeWithRedis('claims on fills', () => {
  let server: RedisServer;
  beforeAll(async () => void (server = await RedisServer.launch()));
  afterEach(async () => {
    await server.call('flushall');
    await server.call('config', 'resetstat');
  });
  afterAll(() => server.dispose());

  const open = (redis: string | Redis = server.url) =>
    organization.open({ stores: [redisStore(redis, { timeout: '20s' })] });
  const calls = async (command: string) =>
    Number(new RegExp(`cmdstat_${command}:calls=(\\d+)`).exec(await server.call('info', 'commandstats'))?.[1] ?? 0);
  const claim = () => server.call<string | null>('get', 'keytracker:books:[claim]/key');

  async function hold(cache: KeyTracker, then: Fill<string> = () => 'held') {
    const { pass, open, reached } = gate();
    const result = cache.getOrSet('/key', async (context) => (User(1), await pass(), then(context)));
    await reached;
    return () => (open(), result);
  }

  /** Resolves once the client has missed and been refused the claim. */
  async function waitBehind(cache: KeyTracker, fill: Fill<string> = () => 'own', options = {}) {
    const before = await calls('mget');
    const result = cache.getOrSet('/key', fill, { ...PATIENT, ...options });
    await eventually(async () => expect(await calls('mget')).toBeGreaterThan(before + 1));
    return { result };
  }

  test('a live holder keeps its claim past its first term, and a hit is then one command', async () => {
    const [holder, waiter] = await Promise.all([open(), open()]);
    const finish = await hold(holder);
    const { result } = await waitBehind(waiter);
    await sleep(1700);
    await finish();
    expect(await result).toBe('held');
    expect(waiter.stats()).toMatchObject({ hits: 0, misses: { absent: 1 } });
    expect(await claim()).toBeNull();

    await server.call('config', 'resetstat');
    expect(await waiter.getOrSet('/key', () => 'own')).toBe('held');
    expect([await calls('mget'), await calls('set')]).toEqual([1, 0]);
  });

  test('a client that gets the claim just after another has filled takes that entry', async () => {
    const redis = new Redis(server.url);
    const set = redis.set.bind(redis) as (...args: unknown[]) => Promise<'OK'>;
    const claiming = gate();
    redis.set = async (...args: unknown[]) => (await claiming.pass(), set(...args));
    try {
      const [first, late] = await Promise.all([open(), open(redis)]);
      const result = late.getOrSet('/key', () => 'own');
      await claiming.reached;
      await first.getOrSet('/key', () => 'first');
      await eventually(async () => expect(await claim()).toBeNull());
      claiming.open();
      expect(await result).toBe('first');
      await late.close();
    } finally {
      redis.disconnect();
    }
  });

  test('where the holder stores nothing, the others fill side by side', async () => {
    const [holder, ...waiters] = await Promise.all([open(), open(), open(), open()]);
    const finish = await hold(holder, ({ skip }) => (skip(), 'skipped'));
    const [all, claims] = [gate(), new Set<string | null>()];
    let running = 0;
    const fill = async () => {
      claims.add(await claim());
      if (++running === waiters.length) all.open();
      await all.pass();
      return 'own';
    };
    const results = [];
    for (const waiter of waiters) results.push((await waitBehind(waiter, fill)).result);
    await finish();
    expect(await Promise.all(results)).toEqual(['own', 'own', 'own']);
    expect([...claims].filter((holder) => holder !== null && holder !== 'nothing stored')).toEqual([]);
  });

  test('a holder whose fill is invalidated lets the others go, and its value reaches nobody', async () => {
    const [holder, other] = await Promise.all([open(), open()]);
    const finish = await hold(holder);
    await other.invalidate(User(1));
    const reading = other.getOrSet('/key', () => 'new', PATIENT);
    await eventually(async () => expect(await other.get('/key')).toBe('new'), 10_000);
    await finish();
    expect([await reading, await holder.get('/key')]).toEqual(['new', 'new']);
  });

  test("a caller's signal ends its wait, and its timeout leaves it time to fill", async () => {
    const [holder, waiter] = await Promise.all([open(), open()]);
    const finish = await hold(holder);
    const controller = new AbortController();
    const { result } = await waitBehind(waiter, undefined, { signal: controller.signal });
    controller.abort(new Error('gone'));
    await expect(result).rejects.toThrow('gone');
    expect(await waiter.getOrSet('/key', () => 'own', { timeout: 200 })).toBe('own');
    await finish();
  });

  test('a waiter that loses Redis fills for itself', async () => {
    const proxy = await TcpProxy.launch(server.url);
    const [holder, waiter] = await Promise.all([open(), open(proxy.url)]);
    const finish = await hold(holder);
    const { result } = await waitBehind(waiter);
    await proxy.dispose();
    expect(await result).toBe('own');
    await finish();
  });

  test('a kind of key whose fills spare nothing takes no claims, while other kinds do', async () => {
    const cache = await open();
    const missAll = async (keys: string[]) => {
      await server.call('config', 'resetstat');
      for (const key of keys) await cache.getOrSet(key, () => undefined);
      return calls('set');
    };
    await missAll(Array.from({ length: 70 }, (_, id) => `/absent/${id}`));
    await cache.get('/after-the-last-claim');
    expect(await missAll(['/absent/1000'])).toBe(0);
    expect(await missAll(['/other/1000'])).toBeGreaterThan(0);
  });
});
