import { atLeast, atMost } from '../report/results.js';
import { median } from '../report/statistics.js';
import type { Bench, Row } from '../run/bench.js';
import { check, repeat, timed } from '../run/timing.js';
import { enter, LIBRARIES, spawnCache } from './contenders.js';

export const invalidate: Row = {
  id: 'invalidate',
  title: 'Awaited invalidation, 64 callers at once',
  async run(bench) {
    const turns = await enter(bench, LIBRARIES, { tiers: 'both' });
    await bench.inTurn(
      'invalidations/s',
      400,
      turns((worker, ms) => worker.invalidations(ms, 64)),
    );
    return [atLeast(1, 'keytracker', 'bentocache')];
  },
};

/** Gives a function that commits one small row. */
export async function committedInsert(bench: Bench): Promise<() => Promise<unknown>> {
  const { schema } = bench.place();
  await bench.database.query(
    `create schema ${schema}; create table ${schema}.rows (id bigserial primary key, subject text)`,
  );
  return () => bench.database.query(`insert into ${schema}.rows (subject) values ($1)`, ['User(7)']);
}

export const latency: Row = {
  id: 'latency',
  title: 'One awaited invalidation, 4 other processes',
  async run(bench) {
    const turns: Record<string, (ms: number) => Promise<number>> = {};
    for (const [name, entrant] of Object.entries(LIBRARIES)) {
      const setup = { ...bench.place(), ...entrant, tiers: 'both' as const };
      const ours = name === 'keytracker';
      const caller = await spawnCache(bench, setup, 0, ours ? name : undefined);
      // Without a bus, other processes would have no part in it.
      const length = name === 'cache-manager' ? 0 : 4;
      const others = await Promise.all(Array.from({ length }, () => spawnCache(bench, setup)));
      turns[name] = (ms) => caller.invalidationLatency(ms);
      for (const other of ours ? others : []) {
        await other.store(1e9);
        check(await other.holds(1e9), 'Another process did not store its entry');
        await caller.invalidate(1e9);
        check(!(await other.holds(1e9)), 'Another process kept an invalidated entry');
      }
    }
    const insert = await committedInsert(bench);
    turns['committed insert'] = async (ms) => {
      const times: number[] = [];
      await repeat(ms, 1, async () => times.push(await timed(insert)));
      return median(times);
    };
    await bench.inTurn('ms', 300, turns);
    return [atMost(5, 'keytracker', 'committed insert')];
  },
};
