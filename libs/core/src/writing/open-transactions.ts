import type { Candidate } from '../log/coverage.js';
import { RowIndex } from '../log/row-index.js';
import { type LogRow, rowOf, type Target } from '../log/target.js';
import { performance } from '../support/time.js';
import { atMost } from '../support/waiting.js';
import { type Ticket, TransactionWatch } from './transaction-watch.js';

const MOST_TARGETS = 10_000;
const PATIENCE_MS = 500;

interface Transaction {
  readonly watch: TransactionWatch;
  readonly dropCached: () => void;
  /** The last time at which a value with its changes may have been stored. */
  unguardedAt: number | undefined;
}

interface NamedRow extends LogRow {
  readonly open: Set<Transaction>;
  /** On the monotonic clock: what was begun before then may have seen changes that never commit. */
  rolledBackBy: number;
}

/**
 * A transaction may be handed to any code of its process, in whichever scope. Nothing tells when it ends, so a write
 * that follows one of its targets asks.
 */
export class OpenTransactions {
  readonly #named = new RowIndex();
  readonly #open = new Set<Transaction>();
  readonly #watches = new Map<Ticket['outbox'], TransactionWatch>();
  readonly #clearingUp = new Set<Promise<void>>();
  readonly #pollInterval: number;
  #storedAt = -Infinity;
  #stopped = false;

  constructor(pollInterval: number) {
    this.#pollInterval = pollInterval;
  }

  get isEmpty(): boolean {
    return this.#named.size === 0;
  }

  /** A write has been allowed, and may be built from a transaction that names its targets only later. */
  noteStored(): void {
    this.#storedAt = performance.now();
  }

  /** `dropCached` is called after a rollback whose changes may be cached. Gives `ticket.state`, whose answers count here. */
  note(targets: readonly Target[], ticket: Ticket, dropCached: () => void): Ticket['state'] {
    const watch = this.#watchOf(ticket.outbox);
    const transaction: Transaction = {
      watch,
      dropCached,
      unguardedAt: this.#storedAt >= ticket.beganAt ? this.#storedAt : undefined,
    };
    const rows = targets.map((target) => this.#rowFor(target));
    for (const row of rows) row.open.add(transaction);
    this.#open.add(transaction);
    if (this.#named.trim('exact', MOST_TARGETS) + this.#named.trim('patterns', MOST_TARGETS) > 0) {
      for (const open of this.#open) open.unguardedAt = Infinity;
    }
    return watch.add(ticket, (committed) => {
      this.#open.delete(transaction);
      for (const row of rows) this.#leave(row, transaction, committed);
      if (!committed && transaction.unguardedAt !== undefined)
        this.#clearUp(ticket.wasOpenAt(transaction.unguardedAt), dropCached);
    });
  }

  /** Finds out which of those that concern the candidate have ended. `undefined` where that is known. Never rejects. */
  ask(candidate: Candidate): Promise<unknown> | undefined {
    const watches = new Set<TransactionWatch>();
    this.#named.some(candidate, 0, (row) => {
      for (const { watch } of (row as NamedRow).open) watches.add(watch);
      return false;
    });
    return watches.size === 0 ? undefined : askAll(watches);
  }

  /** Whether a value that was begun at `startedAt` may hold changes that are not committed. */
  mayHaveShown(candidate: Candidate, startedAt: number): boolean {
    const isInDoubt = ({ open, rolledBackBy }: NamedRow): boolean => open.size > 0 || startedAt < rolledBackBy;
    return !this.isEmpty && this.#named.some(candidate, 0, (row) => isInDoubt(row as NamedRow));
  }

  /** A shared store may go on holding a transaction's changes, so one that has not committed counts as rolled back. */
  async stop(): Promise<void> {
    const unguarded = (): Transaction[] => [...this.#open].filter(({ unguardedAt }) => unguardedAt !== undefined);
    if (unguarded().length > 0) await askAll(new Set(unguarded().map(({ watch }) => watch)));
    for (const { dropCached } of unguarded()) dropCached();
    this.#stopped = true;
    for (const watch of this.#watches.values()) watch.stop();
    if (this.#clearingUp.size > 0) await atMost(PATIENCE_MS, Promise.all(this.#clearingUp));
  }

  #clearUp(mayBeCached: Promise<boolean>, dropCached: () => void): void {
    const done = mayBeCached
      .catch(() => true)
      .then((must) => {
        this.#clearingUp.delete(done);
        if (must) dropCached();
      });
    this.#clearingUp.add(done);
  }

  #watchOf(outbox: Ticket['outbox']): TransactionWatch {
    const watch = this.#watches.get(outbox) ?? new TransactionWatch(outbox, this.#pollInterval);
    this.#watches.set(outbox, watch);
    if (this.#stopped) watch.stop();
    return watch;
  }

  #rowFor(target: Target): NamedRow {
    const known = this.#named.find(target) as NamedRow | undefined;
    if (known !== undefined) return known;
    const row = Object.assign(rowOf(target, Infinity, 0), { open: new Set<Transaction>(), rolledBackBy: -Infinity });
    this.#named.add(row);
    return row;
  }

  #leave(row: NamedRow, transaction: Transaction, committed: boolean): void {
    row.open.delete(transaction);
    if (!committed) row.rolledBackBy = performance.now();
    else if (row.open.size === 0 && row.rolledBackBy === -Infinity && this.#named.find(row) === row)
      this.#named.remove(row);
  }
}

function askAll(watches: Set<TransactionWatch>): Promise<unknown> {
  return atMost(PATIENCE_MS, Promise.all([...watches].map((watch) => watch.ask())));
}
