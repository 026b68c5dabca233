import { afterAll, afterEach, beforeAll, describe, expect, jest, test } from '@jest/globals';
import { buildSync } from 'esbuild';
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import pg from 'pg';
import { Book, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { describeWithRedis, RedisServer } from '../support/redis-server.js';
import type { run } from './users-test.js';

const organization = useOrganization();
const beside = (name: string) => fileURLToPath(new URL(name, import.meta.url));
const directory = mkdtempSync(join(tmpdir(), 'keytracker-timers-'));
const bundle = join(directory, 'users-test.cjs');

beforeAll(() => {
  buildSync({ entryPoints: [beside('users-test.ts')], outfile: bundle, bundle: true, platform: 'node' });
});
afterAll(() => rmSync(directory, { recursive: true, force: true }));
afterEach(() => void jest.useRealTimers());

async function underJest(legacyFakeTimers: boolean, when: string, redis?: string) {
  const install = () => void jest.useFakeTimers({ legacyFakeTimers });
  const installAt = (moment: string) => void (when === moment && install());
  installAt('before the import');
  jest.resetModules();
  const usersTest: { run: typeof run } = createRequire(import.meta.url)(bundle);
  const unavailable = await usersTest.run(
    { registry: registryUrl(), schema: organization.schema, redis },
    {
      beforeClient: () => installAt('before the client'),
      afterClient: () => installAt('after the client'),
      advance: (milliseconds) => jest.advanceTimersByTime(milliseconds),
      again: () => (jest.useRealTimers(), install()),
      pending: () => (jest.runAllTicks(), jest.getTimerCount()),
    },
  );
  return `${unavailable} unavailable`;
}

/** In a process of its own, which must also exit by itself: there Sinon reaches into Node's own modules. */
async function underSinon(when: string, redis?: string) {
  const setting = JSON.stringify({ registry: registryUrl(), schema: organization.schema, redis });
  const args = [beside('under-sinon.cjs'), bundle, when, setting];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { timeout: 50_000 });
  return stdout + stderr;
}

const KINDS = [
  ["Jest's", (when: string, redis?: string) => underJest(false, when, redis)],
  ["Jest's legacy", (when: string, redis?: string) => underJest(true, when, redis)],
  ["Sinon's", underSinon],
] as const;

describe.each(KINDS)('a test of time passes under %s fake timers', (_, under) => {
  test.each(['before the import', 'before the client', 'after the client'])('installed %s', async (when) => {
    expect(await under(when)).toBe('0 unavailable');
  });
});

describeWithRedis('with Redis', () => {
  let redis: RedisServer;
  beforeAll(async () => void (redis = await RedisServer.launch()));
  afterAll(() => redis.dispose());

  test.each(KINDS)('under %s', async (_, under) => {
    expect(await under('before the import', redis.url)).toBe('0 unavailable');
  });
});

test('real time ages no entry under a fake clock, a later date does, and an earlier one revives none', async () => {
  const cache = await organization.open();
  jest.useFakeTimers();
  await cache.set('k', 1, { ttl: 20 });
  await sleep(50);
  expect(await cache.get('k')).toBe(1);
  jest.setSystemTime(0);
  expect(await cache.ttl('k')).toBe(20);
  jest.setSystemTime(20);
  expect(await cache.ttl('k')).toBeUndefined();
});

test('a lease runs out in real time under a fake clock', async () => {
  const [reader, writer] = [await organization.open({ lease: 300 }), await organization.open()];
  jest.useFakeTimers();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 350);
  expect([reader.stats().lease.held, writer.stats().lease.held]).toEqual([false, true]);
});

test("a user's pool serves under a fake nextTick", async () => {
  const pool = new pg.Pool({ connectionString: registryUrl(), idleTimeoutMillis: 0 });
  const cache = await organization.open({ registry: pool });
  jest.useFakeTimers();
  expect(await cache.set('k', 1, { trackers: [Book(1)] })).toBe(true);
  await cache.invalidate(Book(1));
  expect(await cache.has('k')).toBe(false);
  await cache.close();
  await pool.end();
});
