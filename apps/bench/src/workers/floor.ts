import pg from 'pg';
import { serve } from '../run/serve.js';
import { medianTime } from '../run/timing.js';
import type { Place } from '../workload.js';

/**
 * The least that a durable, confirmed invalidation can be: one committed insert with a notification, which each other
 * process answers with one statement. The process that is given `others` is the caller.
 */
export async function open({ registry, schema, others }: Place & { others?: number }) {
  const client = new pg.Client(registry);
  await client.connect();
  const [changes, answers] = [`${schema}_changes`, `${schema}_answers`];
  let onAnswer = (): void => {};
  if (others === undefined) client.on('notification', () => void client.query(`notify ${answers}`));
  else {
    client.on('notification', () => onAnswer());
    await client.query(`create schema ${schema}; create table ${schema}.rows (id bigserial primary key, subject text)`);
  }
  await client.query(`listen ${others === undefined ? changes : answers}`);

  function invalidate(): Promise<unknown> {
    let awaited = others!;
    return Promise.all([
      new Promise<void>((resolve) => (onAnswer = () => void (--awaited === 0 && resolve()))),
      client.query(
        `with added as (insert into ${schema}.rows (subject) values ($1) returning id) select pg_notify($2, id::text) from added`,
        ['User(7)', changes],
      ),
    ]);
  }

  return {
    invalidate: async (_id: number) => void (await invalidate()),
    invalidationLatency: (ms: number) => medianTime(ms, invalidate),
  };
}

serve(open);
