import type { Candidate } from '../log/coverage.js';
import { RowIndex } from '../log/row-index.js';
import { type LogRow, rowOf, type Target } from '../log/target.js';
import { performance } from '../support/time.js';
import { atMost } from '../support/waiting.js';

const MOST_TARGETS = 10_000;
const MOST_OF_A_TARGET = 32;
const PATIENCE_MS = 500;
/** A database that was restored may never tell what became of a transaction. */
const LONGEST_DOUBT_MS = 3_600_000;

interface Ticket {
  state(): Promise<'open' | 'rolled-back' | 'pending' | 'delivered'>;
}

interface Transaction {
  /** Until it is known to have ended. */
  ticket: Ticket | undefined;
  question: Promise<unknown> | undefined;
  /** On the monotonic clock: what was begun before then may have seen changes that never commit. */
  unsafeUntil: number;
}

interface NamedRow extends LogRow {
  readonly transactions: Transaction[];
}

/**
 * A transaction may be handed to any code of its process, in whichever scope. Nothing tells when it ends, so a write
 * that follows one of its targets asks.
 */
export class OpenTransactions {
  readonly #named = new RowIndex();

  get isEmpty(): boolean {
    return this.#named.size === 0;
  }

  /** Gives `ticket.state`, in a form whose answers count here too. */
  note(targets: readonly Target[], ticket: Ticket): Ticket['state'] {
    const transaction: Transaction = { ticket, question: undefined, unsafeUntil: performance.now() + LONGEST_DOUBT_MS };
    for (const target of targets) {
      const row: NamedRow = Object.assign(rowOf(target, Infinity, 0), { transactions: [transaction] });
      const replaced = this.#named.add(row) as NamedRow | undefined;
      if (replaced !== undefined)
        row.transactions.unshift(...replaced.transactions.filter(isInDoubt).slice(1 - MOST_OF_A_TARGET));
    }
    this.#named.trim('exact', MOST_TARGETS);
    this.#named.trim('patterns', MOST_TARGETS);
    return () => stateOf(transaction, ticket);
  }

  /** Finds out which of those that concern the candidate have ended. `undefined` where that is known. Never rejects. */
  ask(candidate: Candidate): Promise<unknown> | undefined {
    const now = performance.now();
    const open = this.#concerning(candidate).filter(({ ticket, unsafeUntil }) => ticket && now < unsafeUntil);
    if (open.length === 0) return undefined;
    return atMost(PATIENCE_MS, Promise.all(open.map((one) => (one.question ??= learnEnd(one)))));
  }

  /** Whether a value that was begun at `startedAt` may hold changes that are not committed. */
  mayHaveShown(candidate: Candidate, startedAt: number): boolean {
    return !this.isEmpty && this.#concerning(candidate).some(({ unsafeUntil }) => startedAt < unsafeUntil);
  }

  #concerning(candidate: Candidate): Transaction[] {
    const found: Transaction[] = [];
    this.#named.some(candidate, 0, (row) => (found.push(...(row as NamedRow).transactions), false));
    return found;
  }
}

function isInDoubt({ unsafeUntil }: Transaction): boolean {
  return unsafeUntil !== -Infinity;
}

function learnEnd(transaction: Transaction): Promise<unknown> {
  return stateOf(transaction, transaction.ticket!).finally(() => (transaction.question = undefined));
}

async function stateOf(transaction: Transaction, ticket: Ticket): ReturnType<Ticket['state']> {
  const state = await ticket.state();
  if (state === 'open') return state;
  transaction.ticket = undefined;
  transaction.unsafeUntil = Math.min(transaction.unsafeUntil, state === 'rolled-back' ? performance.now() : -Infinity);
  return state;
}
