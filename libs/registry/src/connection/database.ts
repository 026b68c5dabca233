import { ConfigurationError, describe, toList } from '@keytracker/core';
import type pg from 'pg';
import type { ServerAddress } from './address.js';
import { Connections } from './connections.js';
import { explain, isBrokenConnection } from './failures.js';
import { compile, resultOf, type Statement } from './statement.js';

export interface DatabaseOptions {
  readonly server: ServerAddress;
  readonly schema: string;
  /** What the server is to us, for messages: `'registry'`. */
  readonly role: string;
  readonly app: string;
  readonly poolSize: number;
  readonly timeout: number;
}

export function checkSchemaName(schema: string): string {
  if (
    typeof schema === 'string' &&
    /^(?!pg_)[^\p{Cc}\p{Surrogate}]+$/u.test(schema) &&
    Buffer.byteLength(schema) <= 63
  ) {
    return schema;
  }
  throw new ConfigurationError(
    `schema must be a name of 1 to 63 bytes that does not start with pg_; got ${describe(schema)}`,
  );
}

/**
 * Our schema in one database. Each statement is a transaction of its own: a process that is paused between two holds
 * no lock, and a pooler in transaction mode may send them to different sessions.
 */
export class Database {
  readonly options: DatabaseOptions;
  readonly #connections: Connections;

  constructor(options: DatabaseOptions) {
    this.options = options;
    const { server, poolSize: size, app } = options;
    this.#connections = new Connections(server, { size, name: `keytracker:${app}` });
  }

  /** How a message about it begins. */
  get title(): string {
    return `The ${this.options.role} at ${this.options.server.label}`;
  }

  /** Runs it again once where the connection turns out to be broken, so it must be safe to repeat. */
  async run<Result>(statement: Statement<Result>): Promise<Result> {
    const { sql: text, parameters } = compile(statement, this.options.schema);
    // Given even an empty list, pg-native takes only one statement a message.
    const values = parameters.length === 0 ? undefined : [...parameters];
    return lastResultOf(await this.#send((client) => client.query(text, values)));
  }

  /**
   * As `run`, for an app's database, whatever its default isolation: a serializable read of an outbox conflicts with
   * each transaction that writes to it. One message is one transaction, so a pooler cannot split it.
   */
  async runReadCommitted<Result>(statements: string): Promise<Result> {
    const text = `set transaction isolation level read committed; ${statements}`;
    return lastResultOf(await this.#send((client) => client.query(text)));
  }

  async withClient<T>(timeout: number, work: (client: pg.ClientBase) => Promise<T>): Promise<T> {
    try {
      return await this.#connections.use(timeout, work);
    } catch (error) {
      throw explain(error, this.options.server, this.options.role);
    }
  }

  close(): Promise<void> {
    return this.#connections.close();
  }

  #send<T>(query: (client: pg.ClientBase) => Promise<T>): Promise<T> {
    return this.withClient(this.options.timeout, query).catch((error: unknown) => {
      if (isBrokenConnection(error)) return this.withClient(this.options.timeout, query);
      throw error;
    });
  }
}

/** For a message of several statements, pg gives a list. */
function lastResultOf<Result>(results: pg.QueryResult<object> | pg.QueryResult<object>[]): Result {
  return resultOf<Result>(toList(results).at(-1)!.rows);
}
