import pg from 'pg';
import type { Version } from './history/format.js';
import { ROW_NAMES, rowOf } from './workload.js';

export type Connection = pg.Pool | pg.PoolClient;

/** The apps' own database. It is a Postgres apart from the registry's, and no fault touches it. */
export class Origin {
  readonly #pool: pg.Pool;

  constructor(url: string) {
    this.#pool = new pg.Pool({ connectionString: url, max: 6, idleTimeoutMillis: 0 });
  }

  async create(): Promise<void> {
    await this.#pool.query(`create sequence drafts;
      create table rows (id integer primary key, version integer not null default 0);
      insert into rows (id) select generate_series(0, ${ROW_NAMES.length - 1})`);
  }

  read(row: number): Promise<Version[]> {
    return versions(this.#pool, 'read', 'select id, version from rows where id = $1', row);
  }

  /** With the account's drafts, where `connection` is a transaction that has written one. */
  async readAccount(n: number, connection: Connection = this.#pool): Promise<Version[]> {
    const text = 'select id, version from rows where id = ($1::int[])[1] or (id = any ($1) and version > 0)';
    return versions(connection, 'account', text, [
      rowOf('account', n),
      rowOf('draft', 2 * n),
      rowOf('draft', 2 * n + 1),
    ]);
  }

  /** A rollback does not take a sequence back, so drafts rise as versions do. Lock the account's row first. */
  async writeDraft(row: number, transaction: pg.PoolClient): Promise<Version> {
    const text = `update rows set version = nextval('drafts') where id = $1 returning id, version`;
    return (await versions(transaction, 'draft', text, row))[0]!;
  }

  /** Raises the rows' versions. They are locked in order, so writers cannot deadlock. */
  write(rows: readonly number[], connection: Connection = this.#pool): Promise<Version[]> {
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

async function versions(on: Connection, name: string, text: string, value: unknown): Promise<Version[]> {
  return (await on.query<[number, number]>({ name, text, values: [value], rowMode: 'array' })).rows;
}
