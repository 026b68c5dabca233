import { atLeast, atMost } from '../report/results.js';
import type { Bench, Row } from '../run/bench.js';
import { check } from '../run/timing.js';
import type { open as openNoise } from '../workers/noise.js';
import { BARE, enter, type Entrant, FLOOR, KEYTRACKER, LIBRARIES, spawnCache } from './contenders.js';

async function memoryHits(bench: Bench, shared: boolean, more: Record<string, Entrant> = {}): Promise<void> {
  const entrants = { ...LIBRARIES, 'keytracker, no scope': { ...KEYTRACKER, unscoped: true }, ...more };
  const fields = await bench.several(() =>
    enter(bench, entrants, { tiers: 'memory', shared }, bench.size(10_000, 100)),
  );
  const turns = fields.map((field) => field((worker, ms) => worker.hits(ms, 1)));
  const names = Object.keys(entrants);
  await bench.inSlices('hits/s', 450, Object.fromEntries(names.map((name) => [name, turns.map((one) => one[name]!)])));
}

export const memory: Row = {
  id: 'memory',
  title: 'Memory hit, private copy',
  async run(bench) {
    await memoryHits(bench, false);
    return [atLeast(10, 'keytracker', 'bentocache')];
  },
};

export const frozen: Row = {
  id: 'frozen',
  title: 'Memory hit, frozen',
  async run(bench) {
    await memoryHits(bench, true, { 'lru-cache': BARE, 'lru-cache, in a scope': { ...BARE, scoped: true } });
    return [atLeast(3, 'keytracker', 'cache-manager'), atLeast(1 / 3, 'keytracker', 'lru-cache, in a scope')];
  },
};

async function redisCommands(bench: Bench): Promise<number> {
  const info = await bench.stage.redis.call<string>('info', 'stats');
  return Number(/total_commands_processed:(\d+)/.exec(info)![1]);
}

export const redis: Row = {
  id: 'redis',
  title: 'Redis-only hit',
  async run(bench) {
    const entries = bench.size(2000, 100);
    const floors = { ioredis: BARE, 'ioredis, in a scope': { ...BARE, scoped: true }, floor: FLOOR };
    const turns = await enter(bench, { ...LIBRARIES, ...floors }, { tiers: 'redis' }, entries);
    await bench.inSlices(
      'hits/s',
      250,
      turns((worker, ms) => worker.hits(ms, 1)),
    );
    const many = turns((worker, ms) => worker.hits(ms, 32));
    const batching = await spawnCache(bench, { ...bench.place(), ...BARE, tiers: 'redis', batches: true }, entries);
    await bench.inSlices('hits/s', 250, {
      'keytracker, 32 at once': many.keytracker!,
      'floor, 32 at once': many.floor!,
      'ioredis, 32 at once': (ms) => batching.hits(ms, 32),
    });

    // Redis counts them. With one read at a time, no two can share a command.
    const commands = () => redisCommands(bench);
    const counting = turns(async (worker, ms) => {
      const readsBefore = await worker.reads();
      const [idle, before] = [await commands(), await commands()];
      await worker.hits(ms, 1);
      return ((await commands()) - before - (before - idle)) / ((await worker.reads()) - readsBefore);
    });
    for (const name of Object.keys(LIBRARIES)) bench.record(`${name}, commands`, 'a hit', await counting[name]!(100));
    return [
      atLeast(0.9, 'keytracker', 'ioredis'),
      atLeast(0.9, 'keytracker, 32 at once', 'ioredis, 32 at once'),
      atMost(1, 'keytracker, commands'),
    ];
  },
};

export const fill: Row = {
  id: 'fill',
  title: 'Fill into memory and Redis, 32 at once',
  async run(bench) {
    const turns = await enter(bench, { ...LIBRARIES, floor: FLOOR }, { tiers: 'both' });
    const keys = () => bench.stage.redis.call<number>('dbsize');
    let droppedInAll = 0;
    await bench.inTurn(
      'fills/s',
      500,
      turns(async (worker, ms, name) => {
        const [before, commands] = [await keys(), await redisCommands(bench)];
        const { rate, loads, dropped } = await worker.fills(ms);
        // With the few reads that check the fills.
        bench.record(`${name}, commands`, 'a fill', ((await redisCommands(bench)) - commands) / loads);
        check((await keys()) - before >= loads, `${name} did not write every fill to Redis`);
        droppedInAll = Math.max(droppedInAll, dropped);
        return rate;
      }),
    );
    bench.record('keytracker, dropped links', 'entries', droppedInAll);
    return [atLeast(1.5, 'keytracker', 'bentocache', 'cacheable'), atMost(0, 'keytracker, dropped links')];
  },
};

export const patterns: Row = {
  id: 'patterns',
  title: 'Hits with 10,000 patterns and 200 invalidations a second',
  async run(bench) {
    const entries = bench.size(10_000, 100);
    const place = bench.place();
    const quiet = await spawnCache(bench, { ...bench.place(), ...KEYTRACKER, tiers: 'memory' }, entries);
    // The entries come first, so that every pattern is newer than they are and could cover them.
    const busy = await spawnCache(bench, { ...place, ...KEYTRACKER, tiers: 'memory' }, entries, 'busy');
    const noise = await bench.spawn<typeof openNoise>('workers/noise', { ...place, patterns: bench.size(10_000, 100) });
    const rates: number[] = [];
    await bench.inTurn('hits/s', 800, {
      async busy(ms) {
        const [hits, rate] = await Promise.all([busy.hits(ms, 1), noise.make(ms, 200)]);
        rates.push(rate);
        return hits;
      },
      'patterns alone': (ms) => busy.hits(ms, 1),
      quiet: (ms) => quiet.hits(ms, 1),
      // Its registry is another schema, so it loses only the processor time that Postgres and the invalidator take.
      'quiet, beside that load': async (ms) => (await Promise.all([quiet.hits(ms, 1), noise.make(ms, 200)]))[0],
    });
    bench.record('unrelated invalidations', 'a second', ...rates.slice(1));
    return [
      atLeast(0.9, 'busy', 'quiet'),
      atLeast(0.9, 'busy', 'quiet, beside that load'),
      atLeast(0.9, 'patterns alone', 'quiet'),
      atLeast(180, 'unrelated invalidations'),
    ];
  },
};
