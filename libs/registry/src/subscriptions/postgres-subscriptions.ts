import type { Backlog, Consumer, Stamp, SubscriptionRegistry } from '@keytracker/core';
import { stampOf } from '../log/postgres-log.js';
import { fromWireRows } from '../log/wire.js';
import type { ManagedSchema } from '../schema/managed-schema.js';
import * as statements from './statements.js';

export class PostgresSubscriptions implements SubscriptionRegistry {
  readonly #schema: ManagedSchema;

  constructor(schema: ManagedSchema) {
    this.#schema = schema;
  }

  async claim(consumer: Consumer, apps: readonly string[] | undefined, most: number): Promise<Backlog | undefined> {
    const found = await this.#schema.runInBackground(statements.claim(consumer, apps, most));
    if (found === null) return undefined;
    return { head: stampOf(found), longestLease: found.longestLease, lost: found.lost, rows: fromWireRows(found.rows) };
  }

  async keep(consumer: Consumer, handled?: Stamp): Promise<boolean> {
    return (await this.#schema.runInBackground(statements.keep(consumer, handled))) === true;
  }

  async release(consumer: Consumer): Promise<void> {
    await this.#schema.runInBackground(statements.release(consumer));
  }
}
