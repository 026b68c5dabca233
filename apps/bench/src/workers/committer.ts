import { Routine } from '@keytracker/core';
import pg from 'pg';
import { BareRegistry } from '../contenders/bare-registry.js';
import { connect } from '../run/connect.js';
import { serve } from '../run/serve.js';
import { check, now, repeat, until } from '../run/timing.js';
import { type Place, User } from '../workload.js';

const CONNECTIONS = 32;
const USERS = 100_000;
const GATHER_MS = 100;

/** What a transaction adds to its own work. A round trip is the least that any statement of ours could cost. */
export type Extra = 'nothing' | 'round trip' | 'bare outbox' | 'invalidate()' | 'trigger';

/** An app that commits to a database of its own, and relays that database's outbox. */
export async function open({ url, floorSchema, ...place }: Place & { url: string; floorSchema: string }) {
  const cache = await connect(place, { outbox: url, trackers: [User] });
  const pool = new pg.Pool({ connectionString: url, max: CONNECTIONS, idleTimeoutMillis: 0 });
  await pool.query(`
    create table users as select id, 0 as version from generate_series(0, ${USERS - 1}) id;
    create table watched_users as table users;
    alter table users add primary key (id);
    alter table watched_users add primary key (id);
    create table events (id bigserial primary key, user_id integer not null);
    create table bare_outbox (user_id integer not null);
    create function user_changed() returns trigger language plpgsql as
      $$ begin perform ${place.schema}.invalidate('User', old.id); return null; end $$;
    create trigger user_changed after update on watched_users for each row execute function user_changed();
    analyze`);
  const registry = await BareRegistry.open({ ...place, schema: floorSchema });
  const bareRelay = new Routine(async () => {
    const { rows } = await pool.query<{ user_id: number }>('delete from bare_outbox returning user_id');
    if (rows.length > 0) await registry.deliver(rows.map((row) => `User(${row.user_id})`));
    return rows.length > 0 ? GATHER_MS : undefined;
  });
  let next = 0;

  async function commit(statements: 1 | 3, extra: Extra): Promise<void> {
    const id = next++ % USERS;
    const table = extra === 'trigger' ? 'watched_users' : 'users';
    const transaction = await pool.connect();
    try {
      await transaction.query('begin');
      if (statements === 3) await transaction.query(`select * from ${table} where id = $1 for update`, [id]);
      await transaction.query(`update ${table} set version = version + 1 where id = $1`, [id]);
      if (statements === 3) await transaction.query('insert into events (user_id) values ($1)', [id]);
      if (extra === 'round trip') await transaction.query('select 1');
      if (extra === 'bare outbox') await transaction.query('insert into bare_outbox values ($1)', [id]);
      if (extra === 'invalidate()') await cache.invalidate(User(id), { transaction });
      await transaction.query('commit');
      if (extra === 'bare outbox') bareRelay.plan(GATHER_MS);
    } finally {
      transaction.release();
    }
  }

  /** As a caller who waits, so that the relay's idle time is not counted as work. */
  async function drain(): Promise<void> {
    const transaction = await pool.connect();
    await transaction.query('begin');
    const receipt = await cache.invalidate(User(-1), { transaction });
    await transaction.query('commit');
    transaction.release();
    await receipt.delivered();
    await until(
      'an empty outbox',
      async () => (await pool.query(`table ${place.schema}.outbox limit 1`)).rowCount === 0,
    );
  }

  return {
    /** Commits a second. The clock runs until the last invalidation is delivered. */
    async commits(ms: number, statements: 1 | 3, extra: Extra) {
      const [first, position, start] = [next, cache.stats().position, now()];
      await repeat(ms, CONNECTIONS, () => commit(statements, extra));
      const invalidates = extra === 'invalidate()' || extra === 'trigger';
      if (invalidates) await drain();
      if (extra === 'bare outbox') await bareRelay.run();
      const [count, elapsed] = [next - first, now() - start];
      check(cache.stats().position - position >= (invalidates ? count : 0), 'The log lacks invalidations');
      return { rate: (count * 1000) / elapsed, position: cache.stats().position };
    },
  };
}

serve(open);
