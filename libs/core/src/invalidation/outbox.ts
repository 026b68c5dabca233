import type { InvalidateOptions } from '../api/invalidation-options.js';
import type { Target } from '../log/target.js';
import type { Ticket } from '../writing/transaction-watch.js';

export interface InvalidationRequest {
  readonly targets: readonly Target[];
  readonly schedule?: { readonly id: string; readonly at: number };
}

export interface OutboxBatch {
  readonly ids: readonly string[];
  /** What those rows ask for. One request may stand for many of them. */
  readonly requests: readonly InvalidationRequest[];
  /** More rows may be waiting. */
  readonly full: boolean;
}

/** A table of invalidations that were committed with an app's own data. */
export interface Outbox {
  /** The registry's own outbox needs no polling: each read of the log says whether it has work. */
  readonly polled: boolean;
  /** Since the last claim, a ticket has found its row pending: a caller is waiting for it. */
  readonly awaited: boolean;
  /** Takes a batch that nobody else is delivering. It is offered again unless removed within `holdFor`. */
  claim(holdFor: number): Promise<OutboxBatch>;
  remove(ids: readonly string[]): Promise<void>;
  outcomes: Ticket['outbox']['outcomes'];
}

export interface OutboxTicket extends Ticket {
  readonly outbox: Outbox;
  /** What was passed is no transaction, such as a pool, so the row is committed already. */
  readonly autocommitted?: boolean;
}

export interface Outboxes {
  readonly all: readonly Outbox[];
  /** Rejects where the transaction's database has no outbox among `all`. */
  write(
    transaction: NonNullable<InvalidateOptions['transaction']>,
    request: InvalidationRequest,
  ): Promise<OutboxTicket>;
}
