import { setTimeout as sleep } from 'node:timers/promises';
import { atLeast, atMost } from '../report/results.js';
import type { Bench, Row } from '../run/bench.js';
import { TcpProxy } from '../run/servers.js';
import { check } from '../run/timing.js';
import type { open } from '../workers/racer.js';
import { type Entrant, LIBRARIES } from './contenders.js';

const FAULTS = ['racing fills', 'paused reader', 'cut connections'] as const;
/** Shorter than a fault, so that keytracker's invalidations resolve while it lasts. */
const LEASE_MS = 500;
const FAULT_MS = 900;

async function race(bench: Bench, name: string, entrant: Entrant, registry: TcpProxy, redis: TcpProxy): Promise<void> {
  const place = bench.place();
  // With no bus, cache-manager's copies in memory would be stale by design.
  const tiers = name === 'cache-manager' ? 'redis' : 'both';
  const setup = { ...place, ...entrant, tiers, lease: LEASE_MS, origin: place.redis } as const;
  const spawn = (changes = {}) => bench.spawn<typeof open>('workers/racer', { ...setup, ...changes });
  const [writer, victim, bystander] = await Promise.all([
    spawn(),
    spawn({ registry: registry.url, redis: redis.url }),
    spawn(),
  ]);
  const readers = [victim, bystander];
  const ms = bench.size(1800, 1300);
  const total = { reads: 0, loads: 0, failed: 0 };

  for (const fault of FAULTS) {
    const disturb = async (): Promise<void> => {
      await sleep(250);
      if (fault === 'paused reader') victim.child.signal('SIGSTOP');
      if (fault === 'cut connections') for (const proxy of [registry, redis]) proxy.cut();
      await sleep(FAULT_MS);
      victim.child.signal('SIGCONT');
      for (const proxy of [registry, redis]) proxy.heal();
    };
    const reading = Promise.all(readers.map((reader) => reader.read(ms, fault === 'racing fills' ? 20 : 0)));
    const [history, counts] = await Promise.all([writer.write(ms), reading, disturb()]);
    check(
      counts.some(({ reads }) => reads > 0),
      `${name} answered no read under ${fault}`,
    );
    for (const count of counts) for (const key of ['reads', 'loads', 'failed'] as const) total[key] += count[key];
    bench.record(`${name}, ${fault}`, 'stale reads', (await victim.stale(history)) + (await bystander.stale(history)));
  }
  bench.record(`${name}, answered`, 'reads', total.reads);
  bench.record(`${name}, failed`, 'reads', total.failed);
  bench.record(`${name}, spared the origin`, '% of reads', 100 * (1 - total.loads / total.reads));
}

export const stale: Row = {
  id: 'stale',
  title: 'Stale reads',
  async run(bench) {
    const [registry, redis] = [
      await TcpProxy.launch(bench.stage.registry),
      await TcpProxy.launch(bench.stage.redis.url),
    ];
    try {
      for (const [name, entrant] of Object.entries(LIBRARIES)) {
        await race(bench, name, entrant, registry, redis);
        await bench.stopWorkers();
      }
    } finally {
      await Promise.all([registry.dispose(), redis.dispose()]);
    }
    // A cache that never hits would have no stale read either.
    return [...FAULTS.map((fault) => atMost(0, `keytracker, ${fault}`)), atLeast(50, 'keytracker, spared the origin')];
  },
};
