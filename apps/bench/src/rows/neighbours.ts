import { setTimeout as sleep } from 'node:timers/promises';
import { atLeast, atMost } from '../report/results.js';
import type { Bench, Remote, Row } from '../run/bench.js';
import { PostgresServer } from '../run/servers.js';
import { check, now, until } from '../run/timing.js';
import type { open } from '../workers/neighbour.js';
import type { Place } from '../workload.js';

type Neighbour = Remote<typeof open>;

const APPS = { accounts: 'User', library: 'User', billing: 'Invoice' } as const;

function spawnApp(bench: Bench, place: Place, app: keyof typeof APPS, entries = 1): Promise<Neighbour> {
  return bench.spawn<typeof open>('workers/neighbour', { ...place, app, uses: APPS[app], entries });
}

export const bystander: Row = {
  id: 'bystander',
  title: 'An app that never uses the tracker',
  async run(bench) {
    const [alone, shared, metered] = [bench.place(), bench.place(), bench.place()];
    const callers: Neighbour[] = [];
    for (const place of [alone, shared]) {
      callers.push(await spawnApp(bench, place, 'accounts'));
      await spawnApp(bench, place, 'library');
    }
    const billing = await spawnApp(bench, shared, 'billing');
    await bench.inTurn('ms', 300, {
      'without it': (ms) => callers[0]!.latency(ms),
      async 'while it is paused'(ms) {
        await until('a lease', () => billing.holdsLease());
        billing.child.signal('SIGSTOP');
        // Only the first call would wait for its lease, and a median would hide that.
        bench.record('first call while it is paused', 'ms', await callers[1]!.invalidate());
        return callers[1]!.latency(ms).finally(() => billing.child.signal('SIGCONT'));
      },
    });
    await bench.stopWorkers();

    const meters = { library: await bench.meter(), billing: await bench.meter() };
    const caller = await spawnApp(bench, metered, 'accounts');
    for (const app of ['library', 'billing'] as const)
      await spawnApp(bench, { ...metered, registry: meters[app].url }, app);
    await sleep(bench.size(4000, 0));
    const before = [meters.library.read().bytes, meters.billing.read().bytes] as const;
    await caller.invalidateAtPace(bench.size(5000, 300), 100);
    bench.record('sent to an app that does', 'bytes', meters.library.read().bytes - before[0]);
    bench.record('sent to it', 'bytes', meters.billing.read().bytes - before[1]);
    return [
      atMost(1.25, 'while it is paused', 'without it'),
      atMost(100, 'first call while it is paused'),
      atMost(0.05, 'sent to it', 'sent to an app that does'),
    ];
  },
};

export const goodbye: Row = {
  id: 'goodbye',
  title: 'The next invalidation after a process ends',
  async run(bench) {
    const place = bench.place();
    const caller = await spawnApp(bench, place, 'accounts');
    const endings: Record<string, (worker: Neighbour) => unknown> = {
      'ms after process.exit()': (worker) => worker.exit(),
      'ms after SIGTERM': (worker) => worker.child.signal('SIGTERM'),
    };
    for (let round = 0; round < bench.stage.options.rounds; round++) {
      for (const [name, end] of Object.entries(endings)) {
        const worker = await spawnApp(bench, place, 'library');
        await end(worker);
        await worker.child.ended();
        bench.record(name, 'ms', await caller.invalidate());
      }
    }
    return Object.keys(endings).map((name) => atMost(500, name));
  },
};

export const idle: Row = {
  id: 'idle',
  title: 'An idle process',
  async run(bench) {
    const meter = await bench.meter();
    const worker = await spawnApp(bench, { ...bench.place(), registry: meter.url }, 'library');
    await sleep(bench.size(10_000, 0));
    // A minute, so that the slowest of its routines is counted too.
    const [before, start] = [meter.read().statements, now()];
    await sleep(bench.size(60_000, 1500));
    bench.record('statements a second', 'a second', ((meter.read().statements - before) * 1000) / (now() - start));
    check((await worker.leasesLost()) === 0 && (await worker.hitShare()) === 1, 'The idle process stopped serving');
    return [atMost(1, 'statements a second')];
  },
};

export const restart: Row = {
  id: 'restart',
  title: 'Entries after a clean restart of Postgres',
  async run(bench) {
    const postgres = await PostgresServer.launch();
    try {
      const place = { registry: postgres.url, redis: bench.stage.redis.url, schema: 'keytracker' };
      const workers: Neighbour[] = [];
      for (const app of ['accounts', 'library', 'billing'] as const) {
        workers.push(await spawnApp(bench, place, app, bench.size(5000, 100)));
      }
      for (let round = 0; round < Math.min(bench.stage.options.rounds, 3); round++) {
        for (const worker of workers) await worker.fill();
        await postgres.stop();
        for (const worker of workers) await until('the outage', async () => !(await worker.holdsLease()));
        await postgres.start();
        for (const worker of workers) await until('a lease', () => worker.holdsLease());
        // It resolves once the new epoch has settled.
        await workers[0]!.invalidate();
        for (const worker of workers) bench.record('share that still hits', 'of the entries', await worker.hitShare());
      }
    } finally {
      await bench.stopWorkers();
      await postgres.dispose();
    }
    return [atLeast(0.95, 'share that still hits')];
  },
};

export const largeSchedule: Row = {
  id: 'schedule',
  title: 'An unrelated app, while 100,000 scheduled targets fire',
  async run(bench) {
    const place = bench.place();
    const [owner, billing] = [await spawnApp(bench, place, 'accounts', 100), await spawnApp(bench, place, 'billing')];
    const targets = bench.size(100_000, 2000);
    await owner.schedule(targets, bench.size(5000, 500));
    const start = now();
    const times: number[] = [];
    await until('the schedule to fire', async () => {
      times.push(await billing.invalidate());
      await sleep(20);
      return (await bench.number(`select count(*) from ${place.schema}.schedules`)) === 0;
    });
    const fired = await bench.number(`select count(*) from ${place.schema}.log where subject like 'User(%'`);
    check(fired === targets && (await owner.hitShare()) === 0, 'The schedule did not fire whole');
    bench.record('leases lost', 'leases', await billing.leasesLost());
    bench.record('slowest invalidation, ms', 'ms', Math.max(...times));
    bench.record('from scheduled to fired', 's', (now() - start) / 1000);
    return [atMost(0, 'leases lost'), atMost(500, 'slowest invalidation, ms')];
  },
};
