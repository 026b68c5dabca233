import { type KeyTracker, param, tracker } from 'keytracker';
import pg from 'pg';
import { connect } from '../run/connect.js';
import { serve } from '../run/serve.js';
import { each, now, timed, until } from '../run/timing.js';
import { type Place, TTL_MS } from '../workload.js';

const POOL_SIZE = 10;

export interface Member {
  app: string;
  /** The names of the trackers that it holds an entry for. */
  uses: string[];
}

/** Several members in one process. They share a pool, which counts their statements. */
export async function open(setup: Place & { members: Member[] }) {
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
  const names = new Set(setup.members.flatMap(({ uses }) => uses));
  const trackers = new Map([...names].map((name) => [name, tracker(name, { params: [param.int('id')] })]));
  await each(setup.members.length, 2, async (index) => {
    const { app, uses } = setup.members[index]!;
    const member = (members[index] = await connect(setup, { registry: pool, app }));
    const entry = { ttl: TTL_MS, trackers: uses.map((name) => trackers.get(name)!(-1)) };
    await until(
      'an entry to be stored',
      async () => (await member.getOrSet('/probe', () => 1, entry), member.has('/probe')),
    );
  });
  let next = 0;

  return {
    leases: () => members.filter((member) => member.stats().lease.held).length,
    acknowledgements: () => acknowledgements,
    holding: async () => (await Promise.all(members.map((member) => member.has('/probe')))).filter(Boolean).length,
    invalidateProbes: async (name: string) => void (await members[0]!.invalidate(trackers.get(name)!(-1))),

    /** The statements so far. It also makes Postgres publish each connection's counts of rows, which it would put off. */
    async statements() {
      const clients = await Promise.all(Array.from({ length: POOL_SIZE }, () => pool.connect()));
      await Promise.all(clients.map((client) => client.query('select pg_stat_force_next_flush()')));
      for (const client of clients) client.release();
      return (statements -= POOL_SIZE);
    },

    async invalidate(name: string, ms: number) {
      const used = trackers.get(name)!;
      const times: number[] = [];
      for (const end = now() + ms; now() < end;) times.push(await timed(() => members[0]!.invalidate(used(next++))));
      return times;
    },
  };
}

serve(open);
