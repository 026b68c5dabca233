import pg from 'pg';
import type { Version } from './history/format.js';
import { ROW_NAMES } from './workload.js';

/** The apps' own database. It is a Postgres apart from the registry's, and no fault touches it. */
export class Origin {
  readonly #pool: pg.Pool;

  constructor(url: string) {
    this.#pool = new pg.Pool({ connectionString: url, max: 4, idleTimeoutMillis: 0 });
  }

  async create(): Promise<void> {
    await this.#pool.query(`create table rows (id integer primary key, version integer not null default 0);
      insert into rows (id) select generate_series(0, ${ROW_NAMES.length - 1})`);
  }

  read(row: number): Promise<Version[]> {
    return versions(this.#pool, 'read', 'select id, version from rows where id = $1', row);
  }

  /** Raises the rows' versions. They are locked in order, so writers cannot deadlock. */
  write(rows: readonly number[], connection: pg.Pool | pg.PoolClient = this.#pool): Promise<Version[]> {
    const text = `update rows set version = version + 1
      where id in (select id from rows where id = any ($1) order by id for update) returning id, version`;
    return versions(connection, 'write', text, rows);
  }

  async transaction<T>(end: 'commit' | 'rollback', work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
    const client = await this.#pool.connect();
    try {
      await client.query('begin');
      const result = await work(client);
      await client.query(end);
      client.release();
      return result;
    } catch (error) {
      client.release(true);
      throw error;
    }
  }

  async isDelivered(outboxId: string): Promise<boolean> {
    const { rows } = await this.#pool.query<{ delivered: boolean }>('select keytracker.delivered($1)', [outboxId]);
    return rows[0]!.delivered;
  }

  close(): Promise<void> {
    return this.#pool.end();
  }
}

async function versions(on: pg.Pool | pg.PoolClient, name: string, text: string, value: unknown): Promise<Version[]> {
  return (await on.query<[number, number]>({ name, text, values: [value], rowMode: 'array' })).rows;
}
