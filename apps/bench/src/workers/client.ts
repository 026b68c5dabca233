import type { KeyTrackerOptions } from 'keytracker';
import { median } from '../report/statistics.js';
import { connect } from '../run/connect.js';
import { serve } from '../run/serve.js';
import { check, now, repeat, timed } from '../run/timing.js';
import { type Place, Team, TTL_MS, User, valueOf } from '../workload.js';

/** One keytracker client at a time, for work that the peers have no match for. */
export async function open(place: Place) {
  let cache = await connect(place);
  await cache.close();
  let next = 1e9;

  async function store(team: number): Promise<void> {
    await cache.set('/probe', valueOf(1), { ttl: TTL_MS, trackers: [Team(team)] });
    check(await cache.has('/probe'), 'An entry was not stored');
  }

  return {
    /** Gives the time from nothing to the first hit. */
    async start(options: Pick<KeyTrackerOptions, 'sweepInterval'> = {}) {
      const start = now();
      cache = await connect(place, options);
      await store(0);
      return { ms: now() - start, position: cache.stats().position };
    },

    close: () => cache.close(),

    async invalidateTeam(team: number, ms: number) {
      const times: number[] = [];
      await repeat(ms, 1, async () => {
        await store(team);
        times.push(await timed(() => cache.invalidate(Team(team))));
        check(!(await cache.has('/probe')), 'An invalidated entry was kept');
      });
      return median(times);
    },

    async invalidations(ms: number, callers: number) {
      const [first, position] = [next, cache.stats().position];
      const rate = await repeat(ms, callers, () => cache.invalidate(User(next++)));
      check(cache.stats().position - position === next - first, 'The log lacks invalidations');
      return rate;
    },
  };
}

serve(open);
