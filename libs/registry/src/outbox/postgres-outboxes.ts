import {
  ConfigurationError,
  type InvalidationRequest,
  type Outboxes,
  type OutboxTicket,
  performance,
} from '@keytracker/core';
import { enqueue, parseEnqueued } from '../sql/outbox.js';
import { ACCEPTED_TRANSACTIONS, firstValueIn, isRootPrismaClient, lacksOutbox } from './app-transaction.js';
import type { PostgresOutbox } from './postgres-outbox.js';

const ADVICE = "Pass the app's database as the outbox option of createKeyTracker";

/** Writes to whichever outbox the caller's transaction can reach. */
export class PostgresOutboxes implements Outboxes {
  readonly all: readonly PostgresOutbox[];
  readonly #schema: string;

  constructor(all: readonly PostgresOutbox[], schema: string) {
    this.all = all;
    this.#schema = schema;
  }

  async write(transaction: unknown, request: InvalidationRequest): Promise<OutboxTicket> {
    // Only the answer says which database the transaction is in, and a statement that fails there aborts it.
    const hasEnlist = this.all.every((outbox) => outbox.hasEnlist);
    const statement = enqueue(request, this.#schema, hasEnlist);
    const sentAt = performance.now();
    const answer = await firstValueIn(transaction, statement).catch((error: unknown) => {
      if (!lacksOutbox(error)) throw error;
      // An older release may have made the schema again.
      for (const outbox of this.all) outbox.hasEnlist = undefined;
      throw new ConfigurationError(`The transaction's database has no outbox. ${ADVICE}`, { cause: error });
    });
    const enqueued = parseEnqueued(answer);
    if (enqueued === undefined) throw new TypeError(ACCEPTED_TRANSACTIONS);
    enqueued.autocommitted ||= isRootPrismaClient(transaction);
    const find = (): PostgresOutbox | undefined => this.all.find(({ identity }) => identity === enqueued.identity);
    const failures = find() ? [] : await Promise.allSettled(this.all.map((outbox) => outbox.identify()));
    const outbox = find();
    if (outbox !== undefined) return outbox.ticketFor(enqueued, sentAt);
    throw (
      failures.find((failure) => failure.status === 'rejected')?.reason ??
      new ConfigurationError(`This client does not relay the outbox in the transaction's database. ${ADVICE}`)
    );
  }
}
