import { type Deferred, deferred, keepTicksFlowing } from '@keytracker/core';

/** Turns the single calls of one turn of the event loop into one, since a call costs far more than an item. */
export class Gatherer<Item, Result, Answer> {
  readonly #callWithAll: (items: readonly Item[]) => Promise<Result>;
  readonly #shareOf: (result: Result, index: number) => Answer;
  #items: Item[] = [];
  #answers: Deferred<Answer>[] = [];

  /** `callWithAll` never rejects. */
  constructor(
    callWithAll: (items: readonly Item[]) => Promise<Result>,
    shareOf: (result: Result, index: number) => Answer,
  ) {
    this.#callWithAll = callWithAll;
    this.#shareOf = shareOf;
  }

  add(item: Item): Promise<Answer> {
    if (this.#items.push(item) === 1) {
      keepTicksFlowing();
      process.nextTick(this.flush);
    }
    const answer = deferred<Answer>();
    this.#answers.push(answer);
    return answer.promise;
  }

  /** Makes the call now, so that it goes ahead of one that was asked for later. */
  readonly flush = (): void => {
    const items = this.#items;
    const answers = this.#answers;
    if (items.length === 0) return;
    this.#items = [];
    this.#answers = [];
    void this.#callWithAll(items).then((result) =>
      answers.forEach(({ resolve }, index) => resolve(this.#shareOf(result, index))),
    );
  };
}
