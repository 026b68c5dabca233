import type { Candidate } from '../log/coverage.js';
import { RowIndex } from '../log/row-index.js';
import { type LogRow, rowOf, type Target } from '../log/target.js';
import type { Scope } from '../scopes/scope.js';
import { performance } from '../support/time.js';
import { atMost } from '../support/waiting.js';

const MOST_TARGETS = 10_000;
const PATIENCE_MS = 500;
/** A database that was restored may never tell what became of a transaction. */
const LONGEST_DOUBT_MS = 3_600_000;

interface Ticket {
  state(): Promise<'open' | 'rolled-back' | 'pending' | 'delivered'>;
}

interface Transaction {
  /** Until it is known to have ended. */
  ticket: Ticket | undefined;
  /** On the monotonic clock: what was begun before then may have seen changes that never commit. */
  unsafeUntil: number;
}

/**
 * A transaction may be handed to scopes within and around the one that invalidated in it, or have no scope. Nothing
 * tells when it ends, so a write that follows one of its targets asks. Only a target's newest transaction is kept.
 */
export class OpenTransactions {
  /** By the family of scopes, or by this object for code outside any. */
  readonly #named = new WeakMap<object, RowIndex>();
  readonly #transactions = new WeakMap<LogRow, Transaction>();

  note(scope: Scope | undefined, targets: readonly Target[], ticket: Ticket): void {
    const home = scope?.ending?.family ?? this;
    const rows = this.#named.get(home) ?? new RowIndex();
    this.#named.set(home, rows);
    const transaction = { ticket, unsafeUntil: performance.now() + LONGEST_DOUBT_MS };
    for (const target of targets) {
      const row = rowOf(target, Infinity, 0);
      rows.add(row);
      this.#transactions.set(row, transaction);
    }
    rows.trim('exact', MOST_TARGETS);
    rows.trim('patterns', MOST_TARGETS);
  }

  /** Whether a write of `scope` can be concerned at all. */
  areKnownTo(scope: Scope): boolean {
    return this.#named.has(this) || this.#named.has(scope.ending?.family ?? this);
  }

  /** Finds out which of those that concern the candidate have ended. `undefined` where that is known. Never rejects. */
  ask(scope: Scope, candidate: Candidate): Promise<unknown> | undefined {
    const now = performance.now();
    const open = this.#concerning(scope, candidate).filter(({ ticket, unsafeUntil }) => ticket && now < unsafeUntil);
    return open.length === 0 ? undefined : atMost(PATIENCE_MS, Promise.all([...new Set(open)].map(learnEnd)));
  }

  /** Whether a value that was begun at `startedAt` may hold changes that are not committed. */
  mayHaveShown(scope: Scope, candidate: Candidate, startedAt: number): boolean {
    return this.#concerning(scope, candidate).some(({ unsafeUntil }) => startedAt < unsafeUntil);
  }

  #concerning(scope: Scope, candidate: Candidate): Transaction[] {
    const found: Transaction[] = [];
    for (const home of [this, scope.ending?.family]) {
      if (home) this.#named.get(home)?.some(candidate, 0, (row) => (found.push(this.#transactions.get(row)!), false));
    }
    return found;
  }
}

async function learnEnd(transaction: Transaction): Promise<void> {
  const state = await transaction.ticket!.state();
  if (state === 'open') return;
  transaction.ticket = undefined;
  transaction.unsafeUntil = Math.min(transaction.unsafeUntil, state === 'rolled-back' ? performance.now() : -Infinity);
}
