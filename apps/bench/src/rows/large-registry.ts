import { Operations } from '@keytracker/operations';
import { setTimeout as sleep } from 'node:timers/promises';
import { atMost, type Target } from '../report/results.js';
import { figure } from '../report/tables.js';
import type { Bench, Row } from '../run/bench.js';
import { check, each, timed } from '../run/timing.js';
import type { open } from '../workers/client.js';
import { APP, type Place } from '../workload.js';

/** Entries as the link queue would write them, each with its user and one team. The triggers make the links. */
async function generateEntries(bench: Bench, schema: string, team: number, from: number, to: number): Promise<void> {
  const batch = 25_000;
  await each(Math.ceil((to - from) / batch), 2, (index) =>
    bench.database.query(
      `insert into ${schema}.entries
         (app, id, position, started_at, created_at, expires_at, derived, write_id, key, cache, variant, trackers)
       select $1, ${schema}.entry_id('/users/' || n, '', '[]'), 0, now(), now(), clock_timestamp() + interval '1 hour', false,
         (select write_id from ${schema}.entries limit 1), '/users/' || n, '', '[]', array['User(' || n || ')', $2]
       from generate_series($3::int, $4::int - 1) n order by 2`,
      [APP, `Team(${team})`, from + index * batch, Math.min(to, from + (index + 1) * batch)],
    ),
  );
}

/** Gives the targets for what the console and `--dry-run` ask, where Team(1) has `count` keys. */
async function timePreviews(bench: Bench, { registry, schema }: Place, count: number): Promise<Target[]> {
  const operations = new Operations({ registry, schema, actor: 'bench' });
  const inputs = {
    'a tracker': { tracker: 'Team(1)', unlisted: true },
    'a prefix': { keys: '/users/*' },
    'one key in ten': { keys: '*7' },
    'no key': { keys: '*/drafts/*' },
  };
  try {
    const turns = Object.entries(inputs).map(
      ([name, input]) => [`preview of ${name}`, () => timed(() => operations.preview(input))] as const,
    );
    await bench.inTurn('ms', 0, Object.fromEntries(turns));
    const { estimate = 0 } = (await operations.preview(inputs['a tracker'])).keys;
    check(Math.abs(estimate / count - 1) < 0.2, `A preview took ${count} keys for ${estimate}`);
    return turns.map(([name]) => atMost(200, name));
  } finally {
    await operations.close();
  }
}

export const million: Row = {
  id: 'million',
  title: 'Many linked keys',
  async run(bench) {
    const sizes = [bench.size(100_000, 1000), bench.size(1_000_000, 10_000)] as const;
    const place = bench.place();
    const { schema } = place;
    const client = await bench.spawn<typeof open>('workers/client', place, 'keytracker');
    // Closing writes the link of one real entry, whose write id the others copy.
    await client.start();
    await client.close();
    const bytes = (table: string) => bench.number('select pg_total_relation_size($1)', [`${schema}.${table}`]);
    const linked = (team: number) =>
      bench.number(`select count(*) from ${schema}.links where tracker = ${schema}.subject_id($1)`, [`Team(${team})`]);
    const bytesAt = (size: number) => `links table, ${figure(size)} entries`;

    for (const [index, size] of sizes.entries()) {
      await generateEntries(bench, schema, 1, sizes[index - 1] ?? 0, size);
      const [links, entries] = [await bytes('links'), await bytes('entries')];
      bench.record(bytesAt(size), 'bytes a link', links / (2 * size));
      bench.record(`with the entries table, ${figure(size)} entries`, 'bytes a link', (links + entries) / (2 * size));
    }
    await generateEntries(bench, schema, 2, sizes[1], sizes[1] + 10);
    // Otherwise the work left over from loading would land in the timings.
    await bench.database.query(`vacuum analyze ${schema}.entries, ${schema}.links`);
    await bench.database.query('checkpoint');

    const previews = await timePreviews(bench, place, sizes[1]);

    // Held off after its first round, or the keys would be gone after the first sample.
    await client.start({ sweepInterval: '1h' });
    await sleep(1000);
    const many = `${figure(sizes[1])} keys`;
    await bench.inTurn('ms', 250, {
      [many]: (ms) => client.invalidateTeam(1, ms),
      '10 keys': (ms) => client.invalidateTeam(2, ms),
    });
    check((await linked(1)) >= sizes[1] && (await linked(2)) >= 10, 'Links were removed during the timing');

    await client.close();
    await client.start();
    await sleep(300);
    bench.record(`${many}, while they are swept`, 'ms', await client.invalidateTeam(1, bench.size(1500, 200)));
    return [atMost(1.5, many, '10 keys'), atMost(1.25, bytesAt(sizes[1]), bytesAt(sizes[0])), ...previews];
  },
};

/** Lengthens the log. Triggers are off for it: start-up does not read the history that they keep. */
async function generateLog(bench: Bench, schema: string, from: number, to: number): Promise<void> {
  await bench.database.query(`
    set local session_replication_role = replica;
    insert into ${schema}.log (id, position, kind, subject, subject_id, qualifiers, soft, at)
    select md5(n::text)::uuid, n, 'tracker', 'User(' || n || ')', ${schema}.subject_id('User(' || n || ')'), '{}', false, now()
    from generate_series(${from + 1}, ${to}) n;
    update ${schema}.head set position = ${to};
    update ${schema}.apps set swept_through = ${to}`);
  await bench.database.query(`vacuum analyze ${schema}.log`);
}

export const startUp: Row = {
  id: 'start-up',
  title: "Start-up against the log's length",
  async run(bench) {
    const lengths = [0, bench.size(100_000, 1000), bench.size(1_000_000, 10_000)] as const;
    const place = bench.place();
    const client = await bench.spawn<typeof open>('workers/client', place, 'keytracker');
    const nameOf = (length: number) => `${figure(length)} rows`;
    for (const [index, length] of lengths.entries()) {
      await generateLog(bench, place.schema, lengths[index - 1] ?? 0, length);
      await bench.inTurn('ms', 0, {
        async [nameOf(length)]() {
          const { ms, position } = await client.start();
          await client.close();
          check(position === length, `Start-up read to ${position} in a log of ${length}`);
          return ms;
        },
      });
    }
    return [atMost(10, nameOf(lengths[2]), nameOf(lengths[1]))];
  },
};
