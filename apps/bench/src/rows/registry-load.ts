import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { atMost } from '../report/results.js';
import type { Bench, Row } from '../run/bench.js';
import { check, now, repeat } from '../run/timing.js';
import type { open as openClient } from '../workers/client.js';
import type { open } from '../workers/members.js';
import { committedInsert } from './invalidations.js';

const PROCESSES = 4;
const LOADS = ['statements', 'rows read', 'rows written'] as const;

async function measureMembers(bench: Bench, count: number): Promise<void> {
  const place = bench.place();
  const setup = { ...place, members: count / PROCESSES };
  const workers = await Promise.all(
    Array.from({ length: PROCESSES }, (_, index) =>
      bench.spawn<typeof open>('workers/members', setup, index === 0 ? `${count}` : undefined),
    ),
  );
  const sum = async (ask: (worker: (typeof workers)[number]) => Promise<number>) =>
    (await Promise.all(workers.map(ask))).reduce((a, b) => a + b);
  const rows = (columns: string) =>
    bench.number(`select sum(${columns}) from pg_stat_user_tables where schemaname = $1`, [place.schema]);
  const snapshot = async () => ({
    statements: await sum((worker) => worker.statements()),
    acknowledgements: await sum((worker) => worker.acknowledgements()),
    'rows read': await rows('seq_tup_read + coalesce(idx_tup_fetch, 0)'),
    'rows written': await rows('n_tup_ins + n_tup_upd + n_tup_del'),
    at: now(),
  });

  let made = (await workers[0]!.invalidate(bench.size(1000, 100))).length;
  const first = await snapshot();
  await sleep(bench.size(3000, 500));
  const second = await snapshot();
  const times = await workers[0]!.invalidate(bench.size(4000, 500));
  const third = await snapshot();
  made += times.length;
  check((await sum((worker) => worker.leases())) === count, 'A member lost its lease');
  for (const worker of workers) check((await worker.lowestPosition()) === made, 'A member is behind the log');

  bench.record(`latency, ${count} members`, 'ms', ...times);
  const acknowledgements = third.acknowledgements - second.acknowledgements;
  check(acknowledgements > 0, 'No acknowledgement was counted');
  bench.record(`acknowledgements, ${count} members`, 'an invalidation', acknowledgements / times.length);
  for (const load of LOADS) {
    bench.record(`${load}, ${count} members`, 'an invalidation', (third[load] - second[load]) / times.length);
    bench.record(
      `idle ${load}, ${count} members`,
      'a second',
      ((second[load] - first[load]) * 1000) / (second.at - first.at),
    );
  }
  await bench.stopWorkers();
}

export const members: Row = {
  id: 'members',
  title: 'Invalidation against the number of members',
  async run(bench) {
    const [few, many] = [bench.size(20, 4), bench.size(200, 40)];
    for (const count of [few, many]) await measureMembers(bench, count);
    // In step with the members is 10, with a quarter more for noise. Their square would be 100.
    return ['latency', 'acknowledgements', ...LOADS, 'idle statements', 'idle rows read'].map((name) =>
      atMost(12.5, `${name}, ${many} members`, `${name}, ${few} members`),
    );
  },
};

export const capacity: Row = {
  id: 'capacity',
  title: 'The most that one Postgres takes',
  async run(bench) {
    const insert = await committedInsert(bench);
    const [direct, served] = [bench.place(), bench.place()];
    // Opening a client makes the schema.
    await bench.spawn<typeof openClient>('workers/client', direct);
    const client = await bench.spawn<typeof openClient>('workers/client', served, 'keytracker');
    await client.start();
    let appended = 0;
    const append = (size: number) => {
      const targets = Array.from({ length: size }, () => ({
        id: randomUUID(),
        kind: 'tracker',
        subject: `User(${appended++})`,
        qualifiers: '{}',
        soft: false,
      }));
      return bench.database.query(`select ${direct.schema}.append($1, 'bench')`, [JSON.stringify(targets)]);
    };
    // A page is one row longer than its limit where older rows are left out.
    const page = `${direct.schema}.read_log('bench', null, null, 999, 999)`;
    const read = () => bench.database.query(`select ${page}::text`);
    await append(1000);
    check((await bench.number(`select json_array_length(${page} -> 'exact')`)) === 1000, 'A page of the log is short');
    await bench.inTurn('a second', 400, {
      'plain commits, 16 connections': (ms) => repeat(ms, 16, insert),
      'commits of 1 invalidation, 16 connections': (ms) => repeat(ms, 16, () => append(1)),
      'invalidations in commits of 500, 2 connections': async (ms) => 500 * (await repeat(ms, 2, () => append(500))),
      'awaited invalidations, 1,000 callers in a process': (ms) => client.invalidations(ms, 1000),
      'log rows read in pages of 1,000, 2 connections': async (ms) => 1000 * (await repeat(ms, 2, read)),
    });
    check(
      (await bench.number(`select count(*) from ${direct.schema}.log`)) === appended,
      'The log lacks invalidations',
    );
    return [];
  },
};
