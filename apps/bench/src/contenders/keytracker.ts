import { memoryStore } from 'keytracker';
import { redisStore } from 'keytracker/redis';
import pg from 'pg';
import { connect } from '../run/connect.js';
import { now, until } from '../run/timing.js';
import { type Contender, keyOf, type Setup, Team, teamOf, TTL_MS, User } from '../workload.js';

/** Given its defaults, and a scope for each fill and each run of reads. */
export async function open(setup: Setup): Promise<Contender> {
  const stores = [
    ...(setup.tiers === 'redis' ? [] : [memoryStore({ frozen: setup.shared === true })]),
    ...(setup.tiers === 'memory' ? [] : [redisStore(setup.redis)]),
  ];
  const cache = await connect(setup, { stores });
  // What another process wrote must also be checked against this one's trackers, and that is the usual hit in Redis.
  const writer = setup.tiers === 'redis' ? await connect(setup, { stores }) : cache;
  const database = new pg.Pool({ connectionString: setup.registry, max: 1 });
  return {
    get: (key) => cache.get(key),
    invalidate: (id) => cache.invalidate(User(id)),
    scope: setup.unscoped ? undefined : (work) => cache.run(work),
    fill: setup.unscoped
      ? async (id, load) => writer.set(keyOf(id), await load(), { ttl: TTL_MS, trackers: [User(id), Team(teamOf(id))] })
      : (id, load) =>
          writer.run(() => {
            User(id);
            Team(teamOf(id));
            return writer.getOrSet(keyOf(id), load, { ttl: TTL_MS });
          }),
    async drain(entries) {
      await until('the link queue to empty', () => writer.stats().queuedLinks === 0);
      let at = 0;
      await until('two links for each entry', async () => {
        // The count sees what was committed when it began, so its own time is left out.
        at = now();
        const { rows } = await database.query<{ count: string }>(`select count(*) from ${setup.schema}.links`);
        return Number(rows[0]!.count) === 2 * (entries - writer.stats().droppedLinks);
      });
      return { at, dropped: writer.stats().droppedLinks };
    },
  };
}
