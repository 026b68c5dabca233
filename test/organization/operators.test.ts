import { expect, test } from '@jest/globals';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { instrument } from 'keytracker/opentelemetry';
import { PassThrough } from 'node:stream';
import { Terminal } from '../../apps/cli/src/output/terminal.js';
import { run } from '../../apps/cli/src/program.js';
import { hold, useOperations } from '../operations/setup.js';
import { Book, eventually, User } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';

const t = useOperations();
const { organization } = t;

async function cli(...args: string[]) {
  const out = new PassThrough();
  const registry = ['--registry', registryUrl(), '--schema', organization.schema];
  const code = await run([...args, ...registry], new Terminal(out as any, out as any));
  return { code, text: String(out.read()) };
}

/** A process of the app `shop` that follows Book, has a lease of an hour, and never answers. */
async function pausedShop() {
  const id = crypto.randomUUID();
  await organization.query(
    `update head set max_lease_ms = 3600000; select note_app('shop', 60000);
    select beat('${id}', 'shop', 'pod-7', 7, 3600000, 1, current_epoch(), (select position from head), '{Book}', 1, 1, 10, 10)`,
  );
  return { sayGoodbye: () => organization.query('select give_up($1, 2, true)', [id]) };
}

class ManualReader extends MetricReader {
  protected async onForceFlush() {}
  protected async onShutdown() {}
}

test('a process is neither behind nor in the receipt for what does not concern it', async () => {
  await hold(await t.open({ lease: '20s' }), User(1), 'k');
  await pausedShop();
  expect(await t.operations.invalidate({ tracker: 'User(1)' })).toMatchObject({
    confirmed: [{ app: 'books' }],
    lostLease: [],
  });
  await t.operations.invalidate({ keys: 'k*', apps: ['books'] });
  expect((await t.operations.history()).entries).toMatchObject([{ delivered: true }, { delivered: true }]);
  expect(await t.operations.status()).toMatchObject({
    holdUps: [],
    apps: [{}, { name: 'shop', processes: [{ state: 'current', lag: 0, holdingUp: false }] }],
  });
});

test('who holds up an invalidation shows by app and host, then and afterwards', async () => {
  const cache = await t.open({ lease: '20s' });
  const reader = new ManualReader();
  instrument(cache, { meterProvider: new MeterProvider({ readers: [reader] }) });
  const shop = await pausedShop();
  const invalidating = cache.invalidate(Book(1));
  await eventually(async () => expect((await cli('status')).text).toMatch(/shop +pod-7:7 +holding up invalidations/));
  expect((await t.operations.history()).entries).toMatchObject([{ delivered: false }]);
  await eventually(async () => expect((await t.operations.status()).apps[1].processes[0].lagMs).toBeGreaterThan(1500));

  await shop.sayGoodbye();
  await invalidating;
  await eventually(async () => expect((await cli('status')).text).toMatch(/last hour:\n.*\nshop +pod-7 +1 /));
  expect((await t.operations.status()).apps[1]).toMatchObject({ running: false, processes: [] });
  expect((await cli('log')).text).toMatch(/Book\(1\).*waited .* for .*shop \(pod-7:7\)/);
  const { metrics } = (await reader.collect()).resourceMetrics.scopeMetrics[0];
  const [point] = metrics.find(({ descriptor }) => descriptor.name === 'keytracker.invalidation.held_up').dataPoints;
  expect(point.attributes).toMatchObject({ 'keytracker.held_by.app': 'shop', 'keytracker.held_by.host': 'pod-7' });
  expect(point.value).toBeGreaterThan(1);
});

test('new-epoch needs confirming, and ends entries and scopes from before', async () => {
  const cache = await t.open({ lease: '2s' });
  await hold(cache, Book(1), 'k');
  const [before] = await organization.query('select current_epoch()');
  expect(await cli('new-epoch')).toEqual({ code: 2, text: expect.stringContaining('--yes') });
  expect(await organization.query('select current_epoch()')).toEqual([before]);

  await cache.run(async () => {
    expect(await cli('new-epoch', '--yes')).toEqual({
      code: 0,
      text: expect.stringContaining('A new epoch has begun'),
    });
    await cache.getOrSet('old scope', () => 'read before');
  });
  expect(await organization.query('select current_epoch()')).not.toEqual([before]);
  expect(await cache.getMany(['k', 'old scope'])).toEqual([undefined, undefined]);
  await eventually(async () => expect(await cache.run(() => cache.set('k', 'new'))).toBe(true));
});

test('max-lease shows and sets what processes are granted', async () => {
  await t.open({ lease: '1s' });
  const greedy = await t.open({ app: 'greedy', lease: '1m' });
  const leaseOfGreedy = async () => (await t.operations.status()).apps[1].processes[0].leaseMs;
  expect([(await cli('max-lease')).text, await leaseOfGreedy()]).toEqual([expect.stringContaining('3.0 s'), 3000]);
  expect(await cli('max-lease', '2h')).toEqual({ code: 2, text: expect.stringContaining('from 50ms to 1h') });
  expect(await cli('max-lease', '20s')).toEqual({ code: 0, text: expect.stringContaining('20.0 s') });
  await eventually(async () => expect(await leaseOfGreedy()).toBe(20_000));
  await eventually(() => expect(greedy.stats().lease.held).toBe(true));
});
