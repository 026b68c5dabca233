import type { Asker } from '../askers/asker.js';
import type { Effect } from '../statements/effect.js';
import type { Status } from './pg-internals.js';

export interface Transaction {
  /** On the monotonic clock: its snapshot is no older, whatever its isolation level. */
  asOf: number;
  wrote: boolean;
  changedSchema: boolean;
  beganBy?: Asker;
}

/** Follows one connection's transaction. The server says whether there is one, and the statements say what it has done. */
export class Transactions {
  #open: Transaction | undefined;

  /**
   * The transaction that a statement runs in or begins, with the statement's own effect. Statements must come in the
   * order in which they run, and may come twice. `before` is the status before it, where that is known.
   */
  enter(effect: Effect, sentAt: number, before: Status | undefined): Transaction | undefined {
    if (before === 'I') this.#open = undefined;
    // Its beginning was not seen, so it may have done anything.
    else this.#open ??= { asOf: -Infinity, wrote: true, changedSchema: true };
    if (effect.transaction.length > 0) this.#open ??= { asOf: sentAt, wrote: false, changedSchema: false };
    const open = this.#open;
    if (open === undefined) return undefined;
    open.wrote ||= effect.writes || effect.changesSchema;
    open.changedSchema ||= effect.changesSchema;
    if (effect.transaction.includes('set snapshot')) open.asOf = -Infinity;
    if (effect.transaction.includes('commit prepared')) open.wrote = open.changedSchema = true;
    return open;
  }
}

/** Whether a statement in a transaction may have committed it. `after` is not known where the statement has failed. */
export function mayHaveCommitted({ transaction: steps, writes }: Effect, after: Status | undefined): boolean {
  if (steps.includes('commit') || steps.includes('commit prepared')) return true;
  // What follows a ROLLBACK in the same text commits by itself.
  if (steps.length > 0) return writes && after !== 'T';
  return after === 'I';
}
