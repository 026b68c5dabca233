import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { buildSync } from 'esbuild';
import { Redis } from 'ioredis';
import { redisStore } from 'keytracker/redis';
import { spawnSync } from 'node:child_process';
import { inspect } from 'node:util';
import { describeWithRedis, RedisServer } from '../support/redis-server.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { openTier, sampleEntry } from './open-tier.js';
import { until } from './until.js';

const PASSWORD = 'correct-horse';
const patient = { timeout: '20s' };

test.each([
  undefined,
  '',
  'localhost:6379',
  'http://:hunter2@host',
  'redis://:hunter2/@host',
  'redis://:hunter2%@h',
  {},
])('refuses %j without quoting it', (connection) => {
  expect(() => redisStore(connection as never)).toThrow(/^redisStore(?!.*hunter2)/);
});

describeWithRedis('redisStore', () => {
  let server: RedisServer;
  beforeEach(async () => void (server = await RedisServer.launch({ password: PASSWORD })));
  afterEach(() => server.dispose());

  test('the first write lands under prefix, app and key, with a relative ttl', async () => {
    const { tier } = openTier(redisStore(server.url, { prefix: 'p/', ...patient }), 'my:app');
    expect(await tier.set([sampleEntry('/a', 1, { ttl: 100_000, staleIfError: 200_000 })])).toBe(true);
    const ttl = await server.call('pttl', 'p/my%3Aapp:/a');
    expect(ttl).toBeGreaterThan(240_000);
    expect(ttl).toBeLessThanOrEqual(300_000);
  });

  test('a read of many keys is one command', async () => {
    const { values } = openTier(redisStore(server.url, patient));
    await values('a', 'b', 'c');
    expect(await server.call('info', 'commandstats')).toContain('cmdstat_mget:calls=1,');
  });

  test('calls of one turn take effect in their order, also past the size of a batch', async () => {
    const { tier, values } = openTier(redisStore(server.url, patient));
    const set = (key, value) => tier.set([sampleEntry(key, value)]);
    await values('a');
    const [before, , one, , both] = await Promise.all([
      values('a'),
      set('a', 1),
      values('a'),
      set('b', 2),
      values('a', 'b'),
    ]);
    expect([before, one, both]).toEqual([[undefined], [1], [1, 2]]);

    await Promise.all([set('a', 3), tier.delete([{ slot: 'a' }])]);
    await Promise.all([set('b', 4), tier.set([sampleEntry('b', 5), sampleEntry('c', 5)])]);
    expect(await values('a', 'b')).toEqual([undefined, 5]);

    const writes = Array.from({ length: 1200 }, (_, index) => set('a', index));
    expect(await values('a')).toEqual([1199]);
    expect(await Promise.all(writes)).not.toContain(false);
    expect(await Promise.all([set('last', 1), tier.close()])).toEqual([true, undefined]);
  });

  test("writes keep their order on the user's client with auto-pipelining", async () => {
    const client = new Redis(server.url, { enableAutoPipelining: true });
    const { tier, values } = openTier(redisStore(client, patient));
    const set = (key, value) => tier.set([sampleEntry(key, value)]);
    try {
      await values('a');
      const first = set('a', 'older');
      await new Promise((resolve) => process.nextTick(resolve));
      await Promise.all([first, set('a', 'newer'), set('b', 1)]);
      expect(await values('a')).toEqual(['newer']);
    } finally {
      client.disconnect();
    }
  });

  test('a key of another type is a miss, and can be written over', async () => {
    await server.call('rpush', 'keytracker:app:a', 'item');
    const { tier, values, messages } = openTier(redisStore(server.url, patient));
    expect(await values('a')).toEqual([undefined]);
    expect(await tier.delete([{ slot: 'a', id: 'one' }])).toBe(true);
    await tier.set([sampleEntry('a', 1)]);
    expect(await values('a')).toEqual([1]);
    expect(messages()).toEqual([]);
  });

  test('a wrong password is named and never shown', async () => {
    const { values, reports, messages } = openTier(redisStore(server.url.replace(PASSWORD, 'hunter2'), patient));
    expect(await values('a')).toBe('failed');
    expect(messages()).toContainEqual(expect.stringMatching(/^get: Redis is not connected: WRONGPASS/));
    expect(inspect(reports, { depth: null })).not.toContain('hunter2');
  });

  test('a full Redis fails writes, without their values in the report, and serves reads', async () => {
    const { tier, values, reports } = openTier(redisStore(server.url, patient));
    await tier.set([sampleEntry('a', 1)]);
    await server.call('config', 'set', 'maxmemory', '1');
    expect(await tier.set([sampleEntry('b', 'top secret'), sampleEntry('c', 3)])).toBe(false);
    expect(await values('a')).toEqual([1]);
    expect(reports[0].error.message).toContain('OOM');
    expect(inspect(reports, { depth: null })).not.toContain('top secret');
  });

  test.each(['a URL', "the user's client"])('with %s, writes made while Redis is down are not queued', async (kind) => {
    const client = new Redis(server.url, { maxRetriesPerRequest: null }).on('error', () => {});
    const { tier, values } = openTier(redisStore(kind === 'a URL' ? server.url : client, patient));
    try {
      await Promise.all([values('a'), client.ping()]);
      await server.kill();
      await until(() => client.status !== 'ready');
      expect(await tier.set([sampleEntry('while down', 1)])).toBe(false);
      await server.start();
      await until(() => tier.set([sampleEntry('after', 1)]));
      expect(await values('while down', 'after')).toEqual([undefined, 1]);
      await tier.close();
      expect(await client.ping()).toBe('PONG');
    } finally {
      client.disconnect();
    }
  });

  test('replaces a connection that went silent without closing', async () => {
    const proxy = await TcpProxy.launch(server.url);
    const { tier, values } = openTier(redisStore(proxy.url, { timeout: 200 }));
    try {
      await until(() => tier.set([sampleEntry('a', 1)]));
      proxy.forget();
      expect(await values('a')).toBe('failed');
      await until(async () => (await values('a'))[0] === 1);
    } finally {
      await proxy.dispose();
    }
  });

  test.each(['up', 'paused', 'down'])('nothing keeps the process alive after close, with Redis %s', async (state) => {
    if (state === 'paused') server.pause();
    if (state === 'down') await server.kill();
    const contents = `
      import { redisStore } from 'keytracker/redis';
      const open = () => redisStore('${server.url}', { timeout: 100 }).open({ app: 'a', now: Date.now, report() {} });
      const [used, unused] = [open(), open()];
      Promise.all([unused.close(), used.get(['a']).then(() => used.close())]).then(() => console.log('closed'));`;
    const [{ text }] = buildSync({
      stdin: { contents, resolveDir: '.' },
      tsconfig: 'tsconfig.json',
      bundle: true,
      platform: 'node',
      external: ['ioredis'],
      write: false,
    }).outputFiles;
    const child = spawnSync(process.execPath, { input: text, encoding: 'utf8', timeout: 30_000 });
    expect(child).toMatchObject({ status: 0, stdout: 'closed\n', stderr: '' });
  });
});
