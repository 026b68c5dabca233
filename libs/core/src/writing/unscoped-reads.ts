import { AsyncLocalStorage } from 'node:async_hooks';
import type { Address, Entry, Provenance } from '../entries/entry.js';
import type { Stamp } from '../entries/stamp.js';
import { RowIndex } from '../log/row-index.js';
import { rowOf, type Target } from '../log/target.js';
import { performance } from '../support/time.js';
import { unwatched } from '../support/unwatched.js';
import { candidateOf } from './draft.js';

const MOST_READS = 1000;
const MOST_TARGETS = 100;

/** Code outside a scope has asked for a key, and may build that key's next value from the answer. */
export interface UnscopedRead {
  readonly owner: UnscopedReads;
  /** `undefined` marks an invalidation of the code's own, of `targets`. */
  readonly slot: string | undefined;
  readonly targets: RowIndex | undefined;
  stamp: Stamp | undefined;
  /** On the monotonic clock. `-Infinity` marks a write, which has used up the reads before it. */
  firstAt: number;
  /** Of the entry that it was given. */
  hit: Pick<Provenance, 'links' | 'replay' | 'sources'> | undefined;
  earlier: UnscopedRead | undefined;
  readonly number: number;
  /** Where the list is cut next, so that it keeps between one and two times `MOST_READS`. */
  cutAt: UnscopedRead | undefined;
}

/** The latest read of a line of work. Each read makes one, so it is a list that grows without a copy. */
const latest = unwatched(new AsyncLocalStorage<UnscopedRead | undefined>());

/**
 * Lets a `set` after a hit, a `has` or a `delete` know how old its value may be. Call each method before the caller's
 * first `await`.
 */
export class UnscopedReads {
  readonly #view: { readonly stamp: Stamp | undefined };
  readonly #patience: number;

  /** A read that is older than `patience` milliseconds is taken for a mere look. */
  constructor(view: { readonly stamp: Stamp | undefined }, patience: number) {
    this.#view = view;
    this.#patience = patience;
  }

  /** For a caller that has no scope. */
  begin(slot: string): void {
    this.#add(slot, performance.now());
  }

  /** The caller deletes these slots, and may then load their next values. Gives what to call once the delete is done. */
  beginAfterDelete(slots: readonly string[]): () => void {
    const reads = slots.slice(-MOST_READS).map((slot) => this.#add(slot, -Infinity));
    return () => reads.forEach((read) => Object.assign(read, { stamp: this.#view.stamp, firstAt: performance.now() }));
  }

  /** What the caller sets next of this data is a write-through. */
  invalidating(targets: readonly Target[]): void {
    if (latest.getStore() === undefined) return;
    if (targets.length > MOST_TARGETS) latest.enterWith(undefined);
    else this.#add(undefined, -Infinity, new RowIndex(targets.map((target) => rowOf(target, Infinity, Infinity))));
  }

  /** The read that a `set` of `address`, with `own` as its provenance, may be built from. */
  take(address: Address, own: Provenance): UnscopedRead | undefined {
    const invalidated: RowIndex[] = [];
    let read = latest.getStore();
    for (; read !== undefined && (read.slot !== address.slot || read.owner !== this); read = read.earlier) {
      if (read.targets !== undefined) invalidated.push(read.targets);
    }
    if (read === undefined || read.firstAt < performance.now() - this.#patience) return undefined;
    this.#add(address.slot, -Infinity);
    if (invalidated.length === 0) return read;
    const candidates = [own, { ...own, ...read.hit }].map((provenance) => candidateOf(address, provenance, 0));
    return invalidated.some((rows) => candidates.some((one) => rows.some(one, 0, () => true))) ? undefined : read;
  }

  #add(slot: string | undefined, firstAt: number, targets?: RowIndex): UnscopedRead {
    const earlier = latest.getStore();
    const number = (earlier?.number ?? 0) + 1;
    let cutAt = earlier?.cutAt;
    if (number % MOST_READS === 0) {
      if (cutAt !== undefined) cutAt.earlier = cutAt.cutAt = undefined;
      cutAt = earlier;
    }
    const read = {
      owner: this,
      slot,
      targets,
      stamp: this.#view.stamp,
      firstAt,
      hit: undefined,
      earlier,
      number,
      cutAt,
    };
    latest.enterWith(read);
    return read;
  }
}

export function noteUnscopedHit({ slot, links, replay, sources }: Entry): void {
  let read = latest.getStore();
  while (read !== undefined && read.slot !== slot) read = read.earlier;
  if (read !== undefined) read.hit ??= { links, replay, sources };
}
