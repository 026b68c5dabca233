import 'reflect-metadata';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { afterAll, afterEach, beforeAll, describe, expect, test } from '@jest/globals';
import { ClassSerializerInterceptor, Controller, Get, Inject, Injectable, UseInterceptors } from '@nestjs/common';
import { createCache } from 'cache-manager';
import { Exclude } from 'class-transformer';
import { buildSync } from 'esbuild';
import { customStore, memoryStore } from 'keytracker';
import { trackedStore } from 'keytracker/cache-manager';
import { keyvStore } from 'keytracker/keyv';
import { Cached } from 'keytracker/nest';
import { redisStore } from 'keytracker/redis';
import { Keyv } from 'keyv';
import { unpackRelease } from '../../scripts/lib/release.js';
import { startApp } from '../nest/harness.js';
import { describeWithRelease } from '../released/versions.js';
import { AppProcess } from '../support/app-process.js';
import { eventually, gate, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { describeWithRedis, RedisServer } from '../support/redis-server.js';
import { mapDriver } from './map-driver.js';
import { openTier, sampleEntry } from './open-tier.js';

const organization = useOrganization();
const patient = { timeout: '20s' };
let runs = 0;

class Member {
  run = ++runs;
  @Exclude() passwordHash = 'secret';
}

class Wallet {
  run = ++runs;
  #pin = 1234;
  opens(pin: number) {
    return pin === this.#pin;
  }
}

@Injectable()
class Members {
  @Cached()
  async find() {
    return new Member();
  }

  @Cached()
  async wallet() {
    return new Wallet();
  }
}

@Controller()
@UseInterceptors(ClassSerializerInterceptor)
class MembersController {
  constructor(@Inject(Members) private readonly members: Members) {}

  @Get('method')
  method() {
    return this.members.find();
  }

  @Get('route')
  @Cached()
  route() {
    return new Member();
  }

  @Get('wallet')
  async wallet() {
    return { opens: (await this.members.wallet()).opens(1234) };
  }
}

function keepsClasses(title: string, store: () => any) {
  describe(title, () => {
    test('an excluded field stays out of a hit, of a method and of a route', async () => {
      const setup = { controllers: [MembersController], providers: [Members], options: { stores: [store()] } };
      const { get, cache, warnings } = await startApp('express', setup);
      for (const path of ['/method', '/route']) {
        const miss = (await get(path)).json;
        expect(miss).toEqual({ run: runs });
        await eventually(() => expect(cache.stats().writes).toBe(path === '/method' ? 1 : 2));
        expect((await get(path)).json).toEqual(miss);
      }
      for (let n = 0; n < 2; n++) expect((await get('/wallet')).json).toEqual({ opens: true });
      expect(cache.stats().refusedWrites.unsafe).toBe(2);
      expect(warnings).toEqual([expect.stringMatching(/#private.*registerClass.*Wallet/)]);
    });

    test('the client and trackedStore give each reader an instance of its own, or store nothing', async () => {
      const cache = await organization.open({ stores: [store()] });
      const manager = createCache({ stores: [trackedStore(cache)] });
      for (const face of [cache, manager] as any[]) {
        const member = new Member();
        await face.set('k', member);
        (await face.get('k')).passwordHash = 'changed';
        expect(await face.get('k')).toStrictEqual(member);
        await face.set('k', new Wallet());
        expect((await face.get('k')) ?? 'miss').toBe('miss');

        const wrap = (face.wrap ?? face.getOrSet).bind(face);
        expect(await wrap('member', async () => member)).toBe(member);
        expect(await wrap('member', async () => 'missed')).toStrictEqual(member);
        for (let n = 0; n < 2; n++) expect((await wrap('wallet', async () => new Wallet())).opens(1234)).toBe(true);
      }
      expect(cache.stats().refusedWrites.unsafe).toBe(6);
      expect(organization.warnings).toHaveLength(1);
    });
  });
}

keepsClasses('in memory', () => memoryStore());
keepsClasses('in frozen memory', () => memoryStore({ frozen: true }));
keepsClasses('in Keyv', () => keyvStore(new Keyv(), patient));

test.each([
  [Member, 1],
  [Wallet, 3],
])('callers of one fill each get a %p, from %d runs', async (type, expected) => {
  const cache = await organization.open();
  const [before, held] = [runs, gate()];
  const calls = [0, 1, 2].map(() => cache.getOrSet('k', () => held.pass().then(() => new type())));
  await held.reached;
  held.open();
  const results = await Promise.all(calls);
  expect(results.map((result) => result.constructor)).toEqual([type, type, type]);
  expect([new Set(results).size, runs - before]).toEqual([3, expected]);
});

test('a process that keeps missing an unknown class is told to register it', async () => {
  const driver = mapDriver();
  const warnings: string[] = [];
  let now = 0;
  // Another token, as from another process.
  const set = (items) => driver.set(items.map((item) => ({ ...item, value: withForeignToken(item.value) })));
  await openTier(customStore({ ...driver, set })).tier.set([sampleEntry('k', new Member())]);
  const context = { app: 'app', now: () => now, report: () => {}, warn: (advice) => void warnings.push(advice) };
  const tier: any = customStore(driver).open(context);
  for (now of [0, 1000]) expect(await tier.get(['k'])).toEqual([undefined]);
  expect(warnings).toEqual([]);
  now = 61_000;
  await tier.get(['k']);
  expect(warnings).toEqual([expect.stringContaining('registerClass')]);
  await tier.close();
});

function withForeignToken(text: string) {
  const body = text.slice(0, -9).replace(/(?<=\nc[\w-]+\.)[\w-]+/, 'foreign');
  return `${body}\n${crc32(body).toString(16).padStart(8, '0')}`;
}

describeWithRedis('with Redis', () => {
  const directory = mkdtempSync(join(tmpdir(), 'keytracker-classes-'));
  const children: AppProcess[] = [];
  const ORDER = '65a000000000000000000001 0.3';
  let redis: RedisServer;

  function bundle(entry: string, name: string, options = {}) {
    const outfile = join(directory, name);
    buildSync({ entryPoints: [entry], outfile, bundle: true, platform: 'node', ...options });
    return outfile;
  }
  beforeAll(async () => {
    redis = await RedisServer.launch();
    bundle('test/stores/classes-main.ts', 'app.cjs');
  });
  afterEach(async () => {
    await Promise.all(children.splice(0).map((child) => child.kill()));
    await redis.call('flushall');
  });
  afterAll(async () => {
    await redis.dispose();
    rmSync(directory, { recursive: true, force: true });
  });

  async function start() {
    const child = new AppProcess(join(directory, 'app.cjs'));
    children.push(child);
    const call = child.call.bind(child) as (...args: unknown[]) => Promise<any>;
    const options = { app: 'books', registry: registryUrl(), schema: organization.schema, sweepInterval: 50 };
    await call('open', { ...options, lease: '20s', registryTimeout: '20s' }, redis.url);
    return call;
  }

  keepsClasses('in one process', () => redisStore(redis.url, patient));

  test('another process misses once, and has then learned the classes for every key', async () => {
    const [first, second] = [await start(), await start()];
    for (const key of ['a', 'b']) await first('fill', key, 'order', 'first');
    expect(await second('fill', 'a', 'order', 'second')).toBe(`second ${ORDER}`);
    expect(await second('fill', 'b', 'order', 'second')).toBe(`first ${ORDER}`);
    expect(await first('fill', 'a', 'order', 'first')).toBe(`second ${ORDER}`);
    expect(await second('stats')).toMatchObject({ storeErrors: 0, warnings: [] });
  });

  test('a class is not taken for another of the same name and source', async () => {
    const [first, second] = [await start(), await start()];
    await first('fill', 'private/1', 'private');
    await first('fill', 'private/2', 'private');
    await second('fill', 'public/1', 'public');
    expect(await second('get', 'private/1')).toBeUndefined();
    await second('fill', 'private/1', 'private');
    expect([await second('get', 'private/2'), await second('get', 'public/1')]).toEqual(['private', 'public']);
  });

  test('with registerClass, a process that never writes hits at once', async () => {
    const [writer, reader] = [await start(), await start()];
    await writer('register');
    await writer('fill', 'a', 'order', 'writer');
    expect(await reader('get', 'a')).toBeUndefined();
    await reader('register');
    expect(await reader('get', 'a')).toBe(`writer ${ORDER}`);
  });

  test('a process that does not know the class still sweeps its entry', async () => {
    const writer = await start();
    for (const key of ['dead', 'live']) await writer('fill', key, 'order', 'writer');
    await writer('close');
    await (
      await start()
    )('delete', 'dead');
    await eventually(async () => expect(await redis.call('keys', '*')).toEqual(['keytracker:books:live']));
  });

  describeWithRelease('the release', () => {
    test('misses an instance without an error, and hits plain data', async () => {
      const sdk = createRequire(import.meta.url)(bundle('test/released/sdk.ts', 'old.cjs', unpackRelease(directory)));
      const cache = await organization.open({ stores: [redisStore(redis.url, patient)] });
      await cache.set('instance', [new Member()]);
      await cache.set('plain', [{ id: 1 }]);
      const options = { app: 'books', registry: registryUrl(), schema: organization.schema, lease: '20s' };
      const released = await sdk.createKeyTracker({ ...options, stores: [sdk.redisStore(redis.url, patient)] });
      try {
        expect(sdk.registerClass).toBeUndefined();
        expect(await released.getMany(['instance', 'plain'])).toEqual([undefined, [{ id: 1 }]]);
        expect(released.stats().storeErrors).toBe(0);
      } finally {
        await released.close();
      }
    });
  });
});
