import {
  ConfigurationError,
  type InvalidationRequest,
  type KyselyTransaction,
  type Outboxes,
  type OutboxTicket,
  type PgTransaction,
} from '@keytracker/core';
import type { CompiledQuery } from 'kysely';
import { compile, resultOf } from '../connection/database.js';
import { isMissingObject } from '../connection/failures.js';
import { enqueue, type Enqueued } from '../sql/outbox.js';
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

  async write(transaction: PgTransaction | KyselyTransaction, request: InvalidationRequest): Promise<OutboxTicket> {
    const { rows } = await execute(transaction, compile(enqueue(request), this.#schema)).catch((error: unknown) => {
      if (!isMissingObject(error)) throw error;
      throw new ConfigurationError(`The transaction's database has no outbox. ${ADVICE}`, { cause: error });
    });
    const enqueued = resultOf<Enqueued>(rows);
    const find = (): PostgresOutbox | undefined => this.all.find(({ identity }) => identity === enqueued.identity);
    const failures = find() ? [] : await Promise.allSettled(this.all.map((outbox) => outbox.identify()));
    const outbox = find();
    if (outbox !== undefined) return outbox.ticketFor(enqueued);
    throw (
      failures.find((failure) => failure.status === 'rejected')?.reason ??
      new ConfigurationError(`This client does not relay the outbox in the transaction's database. ${ADVICE}`)
    );
  }
}

interface Rows {
  rows: object[];
}

async function execute(transaction: unknown, query: CompiledQuery): Promise<Rows> {
  const { executeQuery, query: pgQuery } = (transaction ?? {}) as {
    executeQuery?: (query: CompiledQuery) => Promise<Rows>;
    query?: (text: string, values: unknown[]) => Promise<Rows>;
  };
  if (typeof executeQuery === 'function') return executeQuery.call(transaction, query);
  if (typeof pgQuery === 'function') return pgQuery.call(transaction, query.sql, [...query.parameters]);
  throw new TypeError('transaction must be a Kysely transaction or a pg client');
}
