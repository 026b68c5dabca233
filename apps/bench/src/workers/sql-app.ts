import { Routine } from '@keytracker/core';
import { trackSql } from 'keytracker/pg';
import pg from 'pg';
import { BareRegistry } from '../contenders/bare-registry.js';
import { connect } from '../run/connect.js';
import { serve } from '../run/serve.js';
import { check, now, repeat, until } from '../run/timing.js';
import type { Place } from '../workload.js';

const CONNECTIONS = 32;
const READ = 'select id, email, version from people where id = $1';

const TAKE = 'with taken as (delete from bare_changes returning *) select distinct id, email from taken';

export type Table = 'people' | 'plain_people' | 'bare_people';

export interface SqlSetup extends Place {
  url: string;
  people: number;
  /** A registry that no process follows. */
  floorSchema: string;
  /** Otherwise it only has a client, and pg is as it was published. */
  tracks: boolean;
}

/** An app that reads and updates single rows through a pool. */
export async function open({ url, people, tracks, floorSchema, ...place }: SqlSetup) {
  const cache = await connect(place);
  if (tracks) await trackSql(cache, { url, tables: ['people'] });
  const pool = new pg.Pool({ connectionString: url, max: CONNECTIONS, idleTimeoutMillis: 0 });
  const mover = new pg.Pool({ connectionString: url, max: 1, idleTimeoutMillis: 0 });
  const registry = await BareRegistry.open({ ...place, schema: floorSchema });
  const rounds = new Routine(async () => {
    const { rows } = await mover.query<{ id: number; email: string }>(TAKE);
    await registry.deliver(rows.flatMap(({ id, email }) => [`people(id=${id})`, `people(email=${email})`]));
    return undefined;
  });
  let next = 0;

  /** The rows show nothing unless a read is tagged and an update reaches it. */
  async function checkTracking(): Promise<void> {
    const read = (): Promise<number> =>
      cache.getOrSet('person', async () => (await pool.query(READ, [0])).rows[0].version as number);
    await until('a stored read', () => read().then(() => cache.has('person')));
    const before = await read();
    await pool.query('update people set version = version + 1 where id = 0');
    check((await read()) === before + 1, 'A read was stale');
  }
  if (tracks) await checkTracking();

  return {
    /** Reads a second, each in a scope of its own. */
    reads: (ms: number, callers: number) =>
      repeat(ms, callers, () => cache.run(() => pool.query(READ, [next++ % people]))),

    /** With `logs`, each update waits for a round, shared with others, that takes the bare trigger's reports to a registry. */
    async updates(ms: number, table: Table, logs: boolean) {
      if (table === 'bare_people') await pool.query('truncate bare_changes');
      const [first, start] = [next, now()];
      const update = `update ${table} set version = version + 1 where id = $1`;
      await repeat(ms, CONNECTIONS, async () => {
        await pool.query(update, [next++ % people]);
        if (logs) await rounds.run();
      });
      return { count: next - first, start };
    },

    /** As a writer who waits, so that the time until the next poll is not counted as work. */
    async deliver() {
      await pool.query('update people set version = version + 1 where id = 0');
      const waiting = 'select from keytracker_sql.changes order by xid desc limit 1';
      await until('an empty outbox', async () => (await pool.query(waiting)).rowCount === 0);
      return cache.stats().position;
    },
  };
}

serve(open);
