import { compile, type Statement } from '../connection/statement.js';
import { isMissingObject } from '../connection/failures.js';
import { Lane } from '../connection/lane.js';
import type { ManagedSchema } from '../schema/managed-schema.js';
import { describeOutbox } from '../sql/outbox.js';

const CONNECTIONS = 2;

/**
 * Runs statements in an app's database as read committed, whatever its default. A serializable read of the outbox
 * conflicts with each transaction that writes to it, and Postgres then aborts some of those.
 */
export class ReadCommitted {
  readonly #home: ManagedSchema;
  readonly #lane = new Lane(CONNECTIONS);

  constructor(home: ManagedSchema) {
    this.#home = home;
  }

  /** The statement must have no parameters, and be safe to repeat. */
  runInBackground<Result>(statement: Statement<Result>): Promise<Result> {
    return this.#lane.run(async () => {
      await this.#home.ready();
      try {
        return await this.#send(statement);
      } catch (error) {
        if (!isMissingObject(error)) throw error;
        // Finding its schema gone, this makes it again.
        await this.#home.run(describeOutbox);
        return this.#send(statement);
      }
    });
  }

  #send<Result>(statement: Statement<Result>): Promise<Result> {
    const { database } = this.#home;
    return database.runReadCommitted(compile(statement, database.options.schema).sql);
  }
}
