import { type Backlog, type Consumer, escapeText, type Stamp, type SubscriptionRegistry } from '@keytracker/core';
import { sql } from 'kysely';
import { fromWireRows, type WireRow } from '../log/wire.js';
import type { ManagedSchema } from '../schema/managed-schema.js';
import { type Head, stampOf } from '../sql/log.js';

interface WireBacklog extends Head, Pick<Backlog, 'longestLease' | 'lost'> {
  rows: WireRow[] | null;
}

export class PostgresSubscriptions implements SubscriptionRegistry {
  readonly #schema: ManagedSchema;

  constructor(schema: ManagedSchema) {
    this.#schema = schema;
  }

  async claim(consumer: Consumer, apps: readonly string[] | undefined, most: number): Promise<Backlog | undefined> {
    const { name, id, term } = consumer;
    const found = await this.#schema.runInBackground<WireBacklog | null>(
      (schema) =>
        sql`select ${schema}.claim_subscription(${escapeText(name)}, ${id}, ${term}, ${apps}::text[], ${most})::text`,
    );
    if (found === null) return undefined;
    return { head: stampOf(found), longestLease: found.longestLease, lost: found.lost, rows: fromWireRows(found.rows) };
  }

  async keep({ name, id, term }: Consumer, handled?: Stamp): Promise<boolean> {
    const kept = await this.#schema.runInBackground<true | null>(
      (schema) => sql`
        update ${schema}.subscriptions
        set claimed_until = clock_timestamp() + ${term}::double precision * interval '1 ms',
          epoch = coalesce(${handled?.epoch}::uuid, epoch), position = coalesce(${handled?.position}::bigint, position)
        where name = ${escapeText(name)} and consumer = ${id}
        returning 'true'::text`,
    );
    return kept === true;
  }

  async release({ name, id }: Consumer): Promise<void> {
    await this.#schema.runInBackground(
      (schema) => sql`
        update ${schema}.subscriptions set claimed_until = '-infinity' where name = ${escapeText(name)} and consumer = ${id}`,
    );
  }
}
