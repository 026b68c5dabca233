import { atLeast, atMost } from '../report/results.js';
import type { Bench, Row } from '../run/bench.js';
import { check } from '../run/timing.js';
import type { open as openFloor } from '../workers/floor.js';
import type { open as openReadingFloor } from '../workers/reading-floor.js';
import type { Place } from '../workload.js';
import { enter, FLOOR, KEYTRACKER, LIBRARIES, spawnCache, type Worker } from './contenders.js';

export const invalidate: Row = {
  id: 'invalidate',
  title: 'Awaited invalidation, 64 callers at once',
  async run(bench) {
    const turns = await enter(bench, { ...LIBRARIES, floor: FLOOR }, { tiers: 'both' });
    await bench.inTurn(
      'invalidations/s',
      400,
      turns((worker, ms) => worker.invalidations(ms, 64)),
    );
    const meter = await bench.meter();
    const counted = await spawnCache(bench, { ...bench.place(), ...KEYTRACKER, tiers: 'both', registry: meter.url });
    const [before, ms] = [meter.read().statements, bench.size(1000, 100)];
    const made = ((await counted.invalidations(ms, 64)) * ms) / 1000;
    bench.record('keytracker, statements', 'for 64 invalidations', (64 * (meter.read().statements - before)) / made);
    return [atLeast(1.5, 'keytracker', 'bentocache')];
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

const OTHERS = 4;

type Caller = Pick<Worker, 'invalidate' | 'invalidationLatency'>;

async function startLibrary(bench: Bench, name: string, place: Place, profileAs?: string): Promise<Caller> {
  const setup = { ...place, ...LIBRARIES[name]!, tiers: 'both' as const };
  const caller = await spawnCache(bench, setup, 0, profileAs);
  // Without a bus, other processes would have no part in it.
  const length = name === 'cache-manager' ? 0 : OTHERS;
  const others = await Promise.all(Array.from({ length }, () => spawnCache(bench, setup)));
  for (const other of name === 'keytracker' ? others : []) {
    await other.store(1e9);
    check(await other.holds(1e9), 'Another process did not store its entry');
    await caller.invalidate(1e9);
    check(!(await other.holds(1e9)), 'Another process kept an invalidated entry');
  }
  return caller;
}

async function startFloor(bench: Bench, place: Place): Promise<Caller> {
  await Promise.all(Array.from({ length: OTHERS }, () => bench.spawn<typeof openFloor>('workers/floor', place)));
  return bench.spawn<typeof openFloor>('workers/floor', { ...place, others: OTHERS });
}

async function startReadingFloor(bench: Bench, place: Place): Promise<Caller> {
  const start = (calls: boolean) => bench.spawn<typeof openReadingFloor>('workers/reading-floor', { ...place, calls });
  const caller = await start(true);
  await Promise.all(Array.from({ length: OTHERS }, () => start(false)));
  return caller;
}

export const latency: Row = {
  id: 'latency',
  title: 'One awaited invalidation, 4 other processes',
  async run(bench) {
    const callers: Record<string, Caller> = {
      floor: await startFloor(bench, bench.place()),
      'floor on the registry': await startReadingFloor(bench, bench.place()),
    };
    for (const name of Object.keys(LIBRARIES)) {
      callers[name] = await startLibrary(bench, name, bench.place(), name === 'keytracker' ? name : undefined);
    }
    const turns = Object.entries(callers).map(([name, one]) => [name, (ms: number) => one.invalidationLatency(ms)]);
    await bench.inTurn('ms', 300, Object.fromEntries(turns));
    await bench.stopWorkers();

    // Apart, since the meter slows them. Each statement is one round trip.
    for (const name of ['floor', 'keytracker']) {
      const meter = await bench.meter();
      const place = { ...bench.place(), registry: meter.url };
      const caller = await (name === 'floor' ? startFloor(bench, place) : startLibrary(bench, name, place));
      const [before, count] = [meter.read().statements, bench.size(200, 5)];
      for (let id = 0; id < count; id++) await caller.invalidate(id);
      bench.record(`${name}, statements`, 'an invalidation', (meter.read().statements - before) / count);
    }
    return [atMost(2, 'keytracker', 'floor')];
  },
};
