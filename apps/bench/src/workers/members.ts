import type { KeyTracker } from 'keytracker';
import pg from 'pg';
import { connect } from '../run/connect.js';
import { serve } from '../run/serve.js';
import { each, now, timed } from '../run/timing.js';
import { type Place, User } from '../workload.js';

const POOL_SIZE = 10;

/** Several members in one process. They share a pool, which counts their statements. */
export async function open(setup: Place & { members: number }) {
  let statements = 0;
  let acknowledgements = 0;
  const pool = new pg.Pool({ connectionString: setup.registry, max: POOL_SIZE, idleTimeoutMillis: 0 });
  pool.on('connect', (client) => {
    const query = client.query.bind(client) as (...args: unknown[]) => unknown;
    const counted = (statement: string | { text: string }, ...rest: unknown[]): unknown => {
      statements++;
      if ((typeof statement === 'string' ? statement : statement.text).includes('.confirm(')) acknowledgements++;
      return query(statement, ...rest);
    };
    Object.assign(client, { query: counted });
  });
  const members: KeyTracker[] = [];
  await each(setup.members, 2, async () => members.push(await connect(setup, { registry: pool })));
  let next = 0;

  return {
    leases: () => members.filter((member) => member.stats().lease.held).length,
    acknowledgements: () => acknowledgements,
    lowestPosition: () => Math.min(...members.map((member) => member.stats().position)),

    /** The statements so far. It also makes Postgres publish each connection's counts of rows, which it would put off. */
    async statements() {
      const clients = await Promise.all(Array.from({ length: POOL_SIZE }, () => pool.connect()));
      await Promise.all(clients.map((client) => client.query('select pg_stat_force_next_flush()')));
      for (const client of clients) client.release();
      return (statements -= POOL_SIZE);
    },

    async invalidate(ms: number) {
      const times: number[] = [];
      for (const end = now() + ms; now() < end;) times.push(await timed(() => members[0]!.invalidate(User(next++))));
      return times;
    },
  };
}

serve(open);
