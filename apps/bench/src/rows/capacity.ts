import { randomUUID } from 'node:crypto';
import type { Row } from '../run/bench.js';
import { check, repeat } from '../run/timing.js';
import type { open as openClient } from '../workers/client.js';
import { committedInsert } from './invalidations.js';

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
      return bench.database.query(`select ${direct.schema}.append_routed($1, 'bench')`, [JSON.stringify(targets)]);
    };
    // A page is one row longer than its limit where older rows are left out.
    const page = `${direct.schema}.rows_of('{User}', 'bench', 0, 999)`;
    const read = () => bench.database.query(`select ${page}::text`);
    await append(1000);
    check((await bench.number(`select json_array_length(${page})`)) === 1000, 'A page of the log is short');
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
