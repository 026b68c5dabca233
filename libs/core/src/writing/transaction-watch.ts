import { Routine } from '../support/routine.js';
import { performance } from '../support/time.js';
import { chunked } from '../support/waiting.js';

const BATCH_SIZE = 5000;
/** A database that was restored may never tell what became of a transaction. */
const LONGEST_DOUBT_MS = 3_600_000;

/**
 * A savepoint that is rolled back counts as its transaction's rollback, once that has ended. The newest transactions are
 * `'unknown'`, like those that a restore has lost.
 */
export type Outcome = 'open' | 'unknown' | 'rolled-back' | 'committed';

/** An invalidation that was made in a transaction. */
export interface Ticket {
  readonly outbox: {
    /** Of its own tickets, in one statement. */
    outcomes(tickets: readonly Ticket[]): Promise<readonly Outcome[]>;
  };
  /** On the monotonic clock, no later than its transaction began. */
  readonly beganAt: number;
  /** Settles it for a later time, at which the transaction had not ended. */
  wasOpenAt(time: number): Promise<boolean>;
  state(): Promise<'open' | 'rolled-back' | 'pending' | 'delivered'>;
}

/** Asks one database, for all at once, how the transactions with an invalidation have ended. */
export class TransactionWatch {
  readonly #outbox: Ticket['outbox'];
  readonly #pause: number;
  readonly #routine = new Routine(() => this.#askDatabase());
  readonly #open = new Map<Ticket, { readonly onEnd: (committed: boolean) => void; seenAt: number }>();

  constructor(outbox: Ticket['outbox'], pause: number) {
    this.#outbox = outbox;
    this.#pause = pause;
  }

  /** Calls `onEnd` once. Gives `ticket.state`, in a form whose answers count here too. */
  add(ticket: Ticket, onEnd: (committed: boolean) => void): Ticket['state'] {
    this.#open.set(ticket, { onEnd, seenAt: performance.now() });
    this.#routine.plan(this.#pause);
    return async () => {
      const state = await ticket.state();
      if (state !== 'open') this.#end(ticket, state !== 'rolled-back');
      return state;
    };
  }

  /** Never rejects. */
  ask(): Promise<void> {
    return this.#routine.run();
  }

  /** It does not wait for a question, which may be queued behind a transaction for the pool's last connection. */
  stop(): void {
    this.#open.clear();
    void this.#routine.stop();
  }

  async #askDatabase(): Promise<number | undefined> {
    for (const tickets of chunked([...this.#open.keys()], BATCH_SIZE)) {
      // The relay reports a database that is down.
      const outcomes = await this.#outbox.outcomes(tickets).catch(() => []);
      const now = performance.now();
      for (const [index, ticket] of tickets.entries()) {
        const outcome = outcomes[index] ?? 'unknown';
        const watched = this.#open.get(ticket);
        if (watched === undefined) continue;
        if (outcome === 'open') watched.seenAt = now;
        else if (outcome !== 'unknown' || now - watched.seenAt > LONGEST_DOUBT_MS)
          this.#end(ticket, outcome === 'committed');
      }
    }
    return this.#open.size > 0 ? this.#pause : undefined;
  }

  #end(ticket: Ticket, committed: boolean): void {
    const watched = this.#open.get(ticket);
    this.#open.delete(ticket);
    watched?.onEnd(committed);
  }
}
