import { Routine } from '@keytracker/core';
import pg from 'pg';
import { median } from '../report/statistics.js';
import { serve } from '../run/serve.js';
import { check, repeat, timed } from '../run/timing.js';
import type { Place } from '../workload.js';

const MOST_POLLS = 10_000;

/**
 * The floor of `floor.ts`, for processes that believe no notification and answer in a table, as released ones do. Each
 * reads the new rows and then notes its position. The caller, which is given `others`, polls for those.
 */
export async function open({ registry, schema, others }: Place & { others?: number }) {
  const client = new pg.Client(registry);
  await client.connect();
  const first = async (text: string, ...values: unknown[]): Promise<number> =>
    Number((await client.query({ text, values, rowMode: 'array' })).rows[0]?.[0]);

  if (others !== undefined) {
    await client.query(`create schema ${schema}; create table ${schema}.rows (id bigserial primary key, subject text);
      create unlogged table ${schema}.members (pid integer primary key, position bigint) with (fillfactor = 30)`);
  } else {
    let position = 0;
    const follow = new Routine(async () => {
      position =
        (await first(`select id, subject from ${schema}.rows where id > $1 order by id desc`, position)) || position;
      await first(`update ${schema}.members set position = $1 where pid = $2`, position, process.pid);
      return undefined;
    });
    client.on('notification', () => void follow.run());
    await client.query(`insert into ${schema}.members values (${process.pid}, 0); listen ${schema}`);
  }

  async function invalidate(): Promise<void> {
    const added = `with added as (insert into ${schema}.rows (subject) values ($1) returning id)`;
    const position = await first(`${added} select id, pg_notify($2, id::text) from added`, 'User(7)', schema);
    const answered = `select count(*) from ${schema}.members where position >= $1`;
    for (let polls = 0; (await first(answered, position)) < others!; polls++) check(polls < MOST_POLLS, 'No answer');
  }

  return {
    invalidate: async (_id: number) => void (await invalidate()),
    async invalidationLatency(ms: number) {
      const times: number[] = [];
      await repeat(ms, 1, async () => times.push(await timed(invalidate)));
      return median(times);
    },
  };
}

serve(open);
