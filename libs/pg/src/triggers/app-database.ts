import { Database, toServerAddress } from '@keytracker/registry';
import pg from 'pg';

/** One each for delivery, the watch, and installing. */
const CONNECTIONS = 3;

/** Our own connections to a database that is tracked. */
export class AppDatabase {
  /** As the URL has it. */
  readonly name: string;
  readonly #database: Database;

  /** `option` names the URL in errors. */
  constructor(url: string, option: string, { app, timeout }: { app: string; timeout: number }) {
    const server = toServerAddress(url, option);
    this.name = new pg.Client(server.config).database ?? '';
    const schema = 'keytracker_sql';
    this.#database = new Database({ server, schema, app, timeout, role: 'database', poolSize: CONNECTIONS });
  }

  /** How a message about it begins. */
  get title(): string {
    return this.#database.title;
  }

  /** The value of one JSON expression. It must be safe to repeat. */
  select<Result>(expression: string): Promise<Result> {
    return this.#database.runReadCommitted(`select (${expression})::text`);
  }

  /** Gives up on a lock after `patience`, as the app's own statements queue behind one that is waited for. */
  async change(statements: string, patience: number): Promise<void> {
    await this.#database.runReadCommitted(`set local lock_timeout = ${patience}; ${statements}; select ''`);
  }

  withClient<T>(timeout: number, work: (client: pg.ClientBase) => Promise<T>): Promise<T> {
    return this.#database.withClient(timeout, work);
  }

  close(): Promise<void> {
    return this.#database.close();
  }
}
