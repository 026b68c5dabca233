import pg from 'pg';
import { atLeast } from '../report/results.js';
import type { Bench, Remote, Row } from '../run/bench.js';
import { now, until } from '../run/timing.js';
import type { open, Table } from '../workers/sql-app.js';

const DATABASE = 'bench_sql';

/** The least that can report a change. */
const BARE_TRIGGER = `
  create unlogged table bare_changes (id integer, email text);
  create function bare_report() returns trigger language plpgsql as $$
    begin insert into bare_changes values (new.id, new.email); return null; end $$;
  create trigger report after update on bare_people for each row execute function bare_report()`;

type App = Remote<typeof open>;

export const sqlRead: Row = {
  id: 'sql-read',
  title: 'A read of one row by a known statement, tracked from SQL',
  async run(bench) {
    await withApps(bench, (tracked, untracked) =>
      bench.inSlices('reads/s', 2000, {
        'tracked, 1 at once': (ms) => tracked.reads(ms, 1),
        'untracked, 1 at once': (ms) => untracked.reads(ms, 1),
        'tracked, 32 at once': (ms) => tracked.reads(ms, 32),
        'untracked, 32 at once': (ms) => untracked.reads(ms, 32),
      }),
    );
    return [1, 32].map((callers) => atLeast(0.9, `tracked, ${callers} at once`, `untracked, ${callers} at once`));
  },
};

export const sqlUpdate: Row = {
  id: 'sql-update',
  title: 'An update of one row with two keys, 32 at once, tracked from SQL',
  async run(bench) {
    await withApps(bench, (tracked, untracked, schema) => {
      const swept = (): Promise<number> => bench.number(`select min(swept_through) from ${schema}.apps`);
      const turn =
        (app: App, table: Table, logs = false) =>
        async (ms: number) => {
          const { count, start } = await app.updates(ms, table, logs);
          // The clock runs until the last change is delivered, whoever has made it.
          const position = table === 'people' ? await tracked.deliver() : 0;
          const rate = (count * 1000) / (now() - start);
          // Or what is left of the sweep would slow the next turn, which may be the baseline's.
          await until('the sweep', async () => (await swept()) >= position);
          return rate;
        };
      return bench.inTurn('updates/s', 2000, {
        'without triggers': turn(untracked, 'plain_people'),
        'by another program': turn(untracked, 'people'),
        'by a tracked process': turn(tracked, 'people'),
        'a bare trigger': turn(untracked, 'bare_people'),
        'a bare trigger and delivery': turn(untracked, 'bare_people', true),
      });
    });
    return ['by another program', 'by a tracked process'].map((name) => atLeast(0.7, name, 'without triggers'));
  },
};

async function withApps(
  bench: Bench,
  work: (tracked: App, untracked: App, schema: string) => Promise<void>,
): Promise<void> {
  const place = bench.place();
  const people = bench.size(100_000, 1000);
  const url = Object.assign(new URL(place.registry), { pathname: DATABASE }).href;
  await bench.database.query(`create database ${DATABASE}`);
  try {
    await createTables(url, people);
    const setup = { ...place, url, people, floorSchema: bench.place().schema };
    const tracked = await bench.spawn<typeof open>('workers/sql-app', { ...setup, tracks: true }, 'keytracker');
    // In a registry of its own, so that it has no part in delivering or confirming.
    const alone = { ...setup, ...bench.place(), tracks: false };
    await work(tracked, await bench.spawn<typeof open>('workers/sql-app', alone), place.schema);
  } finally {
    await bench.stopWorkers();
    await bench.database.query(`drop database ${DATABASE} with (force)`);
  }
}

async function createTables(url: string, people: number): Promise<void> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    for (const table of ['people', 'plain_people', 'bare_people']) {
      await client.query(`
        create table ${table} (id integer primary key, email text unique, version integer);
        insert into ${table} select id, id || '@example.com', 0 from generate_series(0, ${people - 1}) id;
        analyze ${table}`);
    }
    await client.query(BARE_TRIGGER);
  } finally {
    await client.end();
  }
}
