import { median } from '../report/statistics.js';
import { connect } from '../run/connect.js';
import { serve } from '../run/serve.js';
import { check, each, pace, repeat, timed } from '../run/timing.js';
import { Invoice, keyOf, type Place, TTL_MS, User, valueOf } from '../workload.js';

const TRACKERS = { User, Invoice };

/** One process of an app that uses one tracker, with `entries` in memory. */
export async function open(setup: Place & { app: string; uses: keyof typeof TRACKERS; entries: number }) {
  const { app, entries } = setup;
  const used = TRACKERS[setup.uses];
  const cache = await connect(setup, { app });
  let leasesLost = 0;
  cache.on('lease', ({ held }) => (leasesLost += Number(!held)));
  let next = 1e9;

  async function hitShare(): Promise<number> {
    let hits = 0;
    await each(entries, 100, async (id) => (await cache.has(keyOf(id))) && hits++);
    return hits / entries;
  }

  async function fill(): Promise<void> {
    await each(entries, 100, (id) =>
      cache.getOrSet(keyOf(id), () => valueOf(id), { ttl: TTL_MS, trackers: [used(id)] }),
    );
    check((await hitShare()) === 1, `${app} did not store its entries`);
  }

  const invalidate = () => timed(() => cache.invalidate(used(next++)));
  await fill();
  return {
    fill,
    hitShare,
    invalidate,
    holdsLease: () => cache.stats().lease.held,
    leasesLost: () => leasesLost,
    exit: () => void setImmediate(() => process.exit()),
    invalidateAtPace: (ms: number, perSecond: number) => pace(ms, perSecond, invalidate),

    async latency(ms: number) {
      const times: number[] = [];
      await repeat(ms, 1, async () => times.push(await invalidate()));
      return median(times);
    },

    /** Its entries are among the targets. */
    async schedule(targets: number, inMs: number) {
      const all = Array.from({ length: targets }, (_, id) => used(id));
      await cache.invalidate(all, { at: new Date(Date.now() + inMs) });
    },
  };
}

serve(open);
