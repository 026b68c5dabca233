import { setTimeout as sleep } from 'node:timers/promises';
import { atMost } from '../report/results.js';
import type { Bench, Row } from '../run/bench.js';
import { check, now } from '../run/timing.js';
import type { Member, open } from '../workers/members.js';
import { APP } from '../workload.js';

const PROCESSES = 4;
const LOADS = ['statements', 'rows read', 'rows written'] as const;

/** Invalidates each of the first member's trackers in turn, and records what that costs beyond the idle load. */
async function measureFleet(bench: Bench, fleet: Member[], labelOf: (interested: number) => string): Promise<void> {
  const place = bench.place();
  const workers = await Promise.all(
    Array.from({ length: PROCESSES }, (_, index) =>
      bench.spawn<typeof open>(
        'workers/members',
        { ...place, members: fleet.filter((_, member) => member % PROCESSES === index) },
        index === 0 ? `${fleet.length}` : undefined,
      ),
    ),
  );
  const caller = workers[0]!;
  const sum = async (ask: (worker: typeof caller) => Promise<number>) =>
    (await Promise.all(workers.map(ask))).reduce((a, b) => a + b);
  const rows = (columns: string) =>
    bench.number(`select sum(${columns}) from pg_stat_user_tables where schemaname = $1`, [place.schema]);
  const snapshot = async () => ({
    statements: await sum((worker) => worker.statements()),
    acknowledgements: await sum((worker) => worker.acknowledgements()),
    'rows read': await rows('seq_tup_read + coalesce(idx_tup_fetch, 0)'),
    'rows written': await rows('n_tup_ins + n_tup_upd + n_tup_del'),
    seconds: now() / 1000,
  });
  const during = async (work: () => Promise<unknown>) => {
    const before = await snapshot();
    await work();
    const after = await snapshot();
    return (name: keyof typeof before): number => after[name] - before[name];
  };
  const usersOf = (name: string): number => fleet.filter(({ uses }) => uses.includes(name)).length;

  // Until members that have just started go idle.
  await sleep(bench.size(8000, 0));
  const idle = await during(() => sleep(bench.size(4000, 500)));
  const idleRate = (load: (typeof LOADS)[number]): number => idle(load) / idle('seconds');
  for (const load of LOADS) bench.record(`idle ${load}, ${fleet.length} members`, 'a second', idleRate(load));

  const names = fleet[0]!.uses;
  for (const name of names) {
    const label = labelOf(usersOf(name));
    await caller.invalidate(name, bench.size(1000, 100));
    let times: number[] = [];
    const busy = await during(async () => (times = await caller.invalidate(name, bench.size(4000, 500))));
    check(busy('acknowledgements') > 0, 'No acknowledgement was counted');
    bench.record(`latency, ${label}`, 'ms', ...times);
    bench.record(`acknowledgements, ${label}`, 'an invalidation', busy('acknowledgements') / times.length);
    for (const load of LOADS) {
      bench.record(
        `${load}, ${label}`,
        'an invalidation',
        (busy(load) - idleRate(load) * busy('seconds')) / times.length,
      );
    }
  }
  for (const name of names) {
    await caller.invalidateProbes(name);
    check(
      (await sum((worker) => worker.holding())) === fleet.length - usersOf(name),
      `${name} reached the wrong members`,
    );
  }
  await bench.stopWorkers();
}

export const members: Row = {
  id: 'members',
  title: 'Invalidation against the number of members',
  async run(bench) {
    const [few, many] = [bench.size(20, 4), bench.size(200, 40)];
    for (const length of [few, many]) {
      const all = Array.from({ length }, () => ({ app: APP, uses: ['User'] }));
      await measureFleet(bench, all, (count) => `${count} members`);
    }
    // In step with the members is 10, with a quarter more for noise. Their square would be 100.
    return ['latency', 'acknowledgements', ...LOADS, 'idle statements', 'idle rows read'].map((name) =>
      atMost(12.5, `${name}, ${many} members`, `${name}, ${few} members`),
    );
  },
};

export const fleet: Row = {
  id: 'fleet',
  title: '50 apps of 10 members, with mostly separate trackers',
  async run(bench) {
    const [apps, each] = [bench.size(50, 10), bench.size(10, 4)];
    const all = Array.from({ length: apps * each }, (_, member) => {
      const app = Math.floor(member / each);
      return { app: `app-${app}`, uses: [`Own${app}`, ...(app < apps / 5 ? ['Shared'] : []), 'Everyone'] };
    });
    const alone = all.slice(0, each).map(({ app }) => ({ app, uses: ['Own0'] }));
    for (const some of [alone, all]) await measureFleet(bench, some, (count) => `${count} of ${some.length}`);
    const [few, only, everyone] = [`${each} of ${all.length}`, `${each} of ${each}`, `${all.length} of ${all.length}`];
    return [
      atMost(1.25, `statements, ${few}`, `statements, ${only}`),
      atMost(2, `latency, ${few}`, `latency, ${only}`),
      atMost(0.1, `latency, ${few}`, `latency, ${everyone}`),
    ];
  },
};
