import { AsyncLocalStorage } from 'node:async_hooks';
import type { Entry, Provenance } from '../entries/entry.js';
import type { Stamp } from '../entries/stamp.js';
import { performance } from '../support/time.js';

const MOST_READS = 1000;

/** Code outside a scope has asked for a key, and may build that key's next value from the answer. */
export interface UnscopedRead {
  readonly owner: UnscopedReads;
  readonly slot: string;
  readonly stamp: Stamp | undefined;
  /** On the monotonic clock. `-Infinity` marks a write, which has used up the reads before it. */
  readonly firstAt: number;
  /** Of the entry that it was given. */
  hit: Pick<Provenance, 'links' | 'replay' | 'sources'> | undefined;
  earlier: UnscopedRead | undefined;
  readonly number: number;
  /** Where the list is cut next, so that it keeps between one and two times `MOST_READS`. */
  readonly cutAt: UnscopedRead | undefined;
}

/** The latest read of a line of work. Each read makes one, so it is a list that grows without a copy. */
const latest = new AsyncLocalStorage<UnscopedRead | undefined>();

/** Lets a `set` after a hit or a `has` know how old its value may be. Call each method before the caller's first `await`. */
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

  /** The caller invalidates, so what it sets next is a write-through. */
  forget(): void {
    if (latest.getStore() !== undefined) latest.enterWith(undefined);
  }

  /** The read that a `set` of `slot` may be built from. */
  take(slot: string): UnscopedRead | undefined {
    const since = performance.now() - this.#patience;
    let read = latest.getStore();
    while (read !== undefined && (read.slot !== slot || read.owner !== this)) read = read.earlier;
    if (read === undefined || read.firstAt < since) return undefined;
    this.#add(slot, -Infinity);
    return read;
  }

  #add(slot: string, firstAt: number): void {
    const earlier = latest.getStore();
    const number = (earlier?.number ?? 0) + 1;
    let cutAt = earlier?.cutAt;
    if (number % MOST_READS === 0) {
      if (cutAt !== undefined) cutAt.earlier = undefined;
      cutAt = earlier;
    }
    latest.enterWith({ owner: this, slot, stamp: this.#view.stamp, firstAt, hit: undefined, earlier, number, cutAt });
  }
}

export function noteUnscopedHit({ slot, links, replay, sources }: Entry): void {
  let read = latest.getStore();
  while (read !== undefined && read.slot !== slot) read = read.earlier;
  if (read !== undefined) read.hit ??= { links, replay, sources };
}
