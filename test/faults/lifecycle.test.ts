import { expect, test } from '@jest/globals';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import type { AppProcess } from '../support/app-process.js';
import { eventually } from '../support/organization.js';
import { createDatabase } from '../support/postgres.js';
import { describeWithRedis } from '../support/redis-server.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { queryAt, range, useFleet, warm } from './fleet.js';

const fleet = useFleet();
const { organization } = fleet;

/** Closes the client right after it has cached `ids`, and sees the process end by itself. Gives what it logged. */
async function closeAndExit(app: AppProcess, ids: number[] = []) {
  const closing = app.call('close', ids);
  const exiting = closing.then(() => app.exited);
  expect(await Promise.race([exiting, sleep(30_000, 'still running', { ref: false })])).toBe(0);
  return closing;
}

test('twenty processes start at once on an empty database', async () => {
  const registry = await createDatabase();
  const apps = range(0, 20).map(() => fleet.spawn());
  // All loaded, so that they reach the database together.
  await Promise.all(apps.map((app) => app.call('warnings')));

  const options = { registry, requireRegistry: true, lease: '10m', pollInterval: '1m', registryTimeout: '1m' };
  await Promise.all(apps.map((app) => fleet.open(app, options)));

  await Promise.all(apps.map((app) => warm(app, [1])));
  await apps[0].call('invalidate', [1]);
  expect(await Promise.all(apps.map((app) => app.call('read', 1, 'new')))).toEqual(apps.map(() => 'new'));
  expect((await Promise.all(apps.map((app) => app.call('warnings')))).flat()).toEqual([]);
  expect(await queryAt(registry, `select epochs from ${organization.schema}.head`)).toEqual([{ epochs: 1 }]);
}, 180_000);

test.each(['silence', 'forget'] as const)(
  'start-up does not hang where its migration meets a network fault (%s), and the app joins later',
  async (fault) => {
    const registry = await createDatabase();
    const [proxy, app] = [await fleet.own(TcpProxy.launch(registry)), fleet.spawn()];
    const holder = new pg.Client(registry).on('error', () => {});
    await fleet.own(holder.connect().then(() => ({ dispose: () => holder.end() })));
    await holder.query(`select pg_advisory_lock(hashtextextended('keytracker migrations', 0))`);
    const opening = fleet.open(app, { registry: proxy.url, registryTimeout: '1s' });
    const waiting = `from pg_stat_activity where datname = current_database() and wait_event = 'advisory'`;
    await eventually(async () => expect((await holder.query(`select ${waiting}`)).rowCount).toBe(1));

    proxy[fault]();
    // As the server would by itself, once the session had been idle for a while.
    await holder.query(`select pg_terminate_backend(pid) ${waiting}`);
    await opening;
    expect(await app.call('warnings')).toContainEqual(expect.stringContaining('Serving from the origin'));

    await holder.query('select pg_advisory_unlock_all()');
    proxy.heal();
    await warm(app, [1]);
  },
);

test('a process exits by itself after close(), with its links written and its lease given up', async () => {
  const app = await fleet.start({ lease: '1h', sweepInterval: '1s', outbox: await createDatabase() });

  expect(await closeAndExit(app, range(1, 1500))).toEqual([]);

  expect(await organization.count('links')).toBe(1500);
  expect(await organization.count('members')).toBe(0);
});

test('a process that never reached the registry exits by itself after close()', async () => {
  const proxy = await fleet.proxy();
  proxy.silence();
  const app = await fleet.start({ registry: proxy.url, registryTimeout: 300 });

  expect(await closeAndExit(app, [1])).toContainEqual(expect.stringContaining('Serving from the origin'));
});

describeWithRedis('with the registry and Redis both silent', () => {
  test('a process exits by itself after close(), and says what it could not deliver', async () => {
    const [registry, redis] = [await fleet.proxy(), await fleet.own(TcpProxy.launch((await fleet.redis()).url))];
    const app = await fleet.start({ registry: registry.url, redis: redis.url, registryTimeout: '1s' });
    await warm(app, [1]);
    await eventually(async () => expect(await organization.count('links')).toBe(1));

    registry.silence();
    redis.silence();
    await expect(app.call('invalidate', [1])).rejects.toMatchObject({ name: 'RegistryUnavailableError' });

    expect(await closeAndExit(app)).toContainEqual(
      expect.stringContaining('1 invalidation(s) that the registry never took'),
    );
  });
});

test('a process holds at most five pooled connections and one listener, however much it is asked', async () => {
  const proxy = await fleet.proxy();
  const options = { registry: proxy.url, lease: '10m', registryTimeout: '1m', sweepInterval: 50, pollInterval: 50 };
  const [app] = await Promise.all([fleet.start(options), fleet.start({ lease: '10m' })]);
  let most = 0;
  const watch = setInterval(() => (most = Math.max(most, proxy.connections)), 1);

  await Promise.all(
    range(1, 30).map(async (id) => {
      for (let turn = 0; turn < 2; turn++) {
        await Promise.all([app.call('read', id, 'any'), app.call('invalidate', [id]), app.call('keys', id)]);
      }
    }),
  ).finally(() => clearInterval(watch));

  expect(most).toBeGreaterThan(3);
  expect(most).toBeLessThanOrEqual(6);
});
