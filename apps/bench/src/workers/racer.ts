import { Redis } from 'ioredis';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { countStale, type Read, type Resolved } from '../report/statistics.js';
import { serve } from '../run/serve.js';
import { now, repeat } from '../run/timing.js';
import { openContender, type Setup, type Value, valueOf } from '../workload.js';

/** Reads or changes one hot entry. The origin is a counter in Redis, on a connection that is never cut. */
export async function open(setup: Setup & { origin: string }) {
  const cache = await openContender(setup);
  const origin = new Redis(setup.origin);
  const counter = `origin:${setup.schema}`;
  let reads: Read[] = [];

  return {
    async read(ms: number, fillMs: number) {
      reads = [];
      let loads = 0;
      let failed = 0;
      const load = async (): Promise<Value> => {
        loads++;
        const version = Number(await origin.get(counter));
        if (fillMs > 0) await sleep(fillMs);
        return valueOf(1, version);
      };
      await repeat(ms, 2, async () => {
        const began = now();
        try {
          reads.push({ began, version: ((await cache.fill(1, load)) as Value).version });
        } catch {
          failed++;
        }
        await nextTurn();
      });
      return { reads: reads.length, loads, failed };
    },

    async write(ms: number) {
      const history: Resolved[] = [];
      await repeat(ms, 1, async () => {
        // The second change lands while the fill that the first one caused is under way.
        for (const pause of [5, 95]) {
          const version = await origin.incr(counter);
          await cache.invalidate(1);
          history.push({ at: now(), version });
          await sleep(pause);
        }
      });
      return history;
    },

    stale: (history: Resolved[]) => countStale(reads, history),
  };
}

serve(open);
