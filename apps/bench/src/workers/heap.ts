import { memoryStore } from 'keytracker';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from '../run/connect.js';
import { serve } from '../run/serve.js';
import { check, each, pace } from '../run/timing.js';
import { keyOf, type Place, Team, teamOf, User, type Value, valueOf } from '../workload.js';

const CHURN = { maxTtl: '2s', windowSize: 5000 } as const;
// Writing a million entries' links would take most of the run, and the queue for them is no part of an entry.
const HOARD = { linkQueueSize: 1, logger: false, lease: '1m' } as const;

function heapBytes(): number {
  gc!();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

/** A client whose memory is watched. */
export async function open(setup: Place & { work: 'hoard' | 'churn' }) {
  const cache = await connect(
    setup,
    setup.work === 'churn' ? CHURN : { ...HOARD, stores: [memoryStore({ maxEntries: 2e6, maxBytes: 2 ** 33 })] },
  );
  // Through JSON, so that values share no strings, like those from a database.
  const store = (id: number) =>
    cache.set(keyOf(id), JSON.parse(JSON.stringify(valueOf(id))), { trackers: [User(id), Team(teamOf(id))] });
  let written = 0;

  return {
    heapBytes,

    async growTo(entries: number) {
      await each(entries - written, 500, () => store(written++));
      for (let id = 0; id < entries; id += 97) {
        check((await cache.get<Value>(keyOf(id)))?.id === id, `${keyOf(id)} is not in memory`);
      }
    },

    /** Each step writes 10 new keys, and invalidates half of the last step's and 45 other new trackers. */
    async churn(ms: number, stepsASecond: number) {
      let unrelated = 1e9;
      const step = async (): Promise<void> => {
        const ids = Array.from({ length: 10 }, () => written++);
        await Promise.all(ids.map(store));
        const earlier = ids.slice(5).map((id) => User(id - 10));
        await cache.invalidate([...earlier, ...Array.from({ length: 45 }, () => User(unrelated++))]);
      };
      const visit = async (): Promise<void> => {
        const visitor = await connect(setup, CHURN);
        await sleep(200);
        await visitor.close();
      };
      await Promise.all([pace(ms, stepsASecond, step), pace(ms, 0.5, visit)]);
      const { writes, position } = cache.stats();
      return { written, writes, position };
    },
  };
}

serve(open);
