import { type Deferred, deferred, keepTicksFlowing } from '@keytracker/core';

/** Turns the single calls of one turn of the event loop into one, since a call costs far more than an item. */
export class Gatherer<Item, Result> {
  readonly #callWithAll: (items: readonly Item[]) => Promise<Result>;
  readonly #capacity: number;
  #batch: { readonly items: Item[]; readonly answer: Deferred<Result>; weight: number } | undefined;

  /** `callWithAll` never rejects. It is called early once the items weigh `capacity`. */
  constructor(callWithAll: (items: readonly Item[]) => Promise<Result>, capacity: number) {
    this.#callWithAll = callWithAll;
    this.#capacity = capacity;
  }

  /** The place that the next item will have in its call. */
  get nextIndex(): number {
    return this.#batch?.items.length ?? 0;
  }

  /** Gives the result for all the items of its call. */
  add(item: Item, weight: number): Promise<Result> {
    if (this.#batch === undefined) {
      keepTicksFlowing();
      process.nextTick(this.flush);
    }
    const batch = (this.#batch ??= { items: [], answer: deferred(), weight: 0 });
    batch.items.push(item);
    if ((batch.weight += weight) >= this.#capacity) this.flush();
    return batch.answer.promise;
  }

  /** Makes the call now, so that it goes ahead of one that was asked for later. */
  readonly flush = (): void => {
    const batch = this.#batch;
    this.#batch = undefined;
    if (batch !== undefined) void this.#callWithAll(batch.items).then(batch.answer.resolve);
  };
}
