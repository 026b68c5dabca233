import { type Deferred, deferred } from '@keytracker/core';

/** Turns the single reads of one turn of the event loop into one call, since a call costs far more than a key. */
export class ReadGatherer<Item> {
  readonly #readAll: (slots: readonly string[]) => Promise<Item[] | 'failed'>;
  #next: { slots: string[]; answers: Deferred<Item[] | 'failed'>[] } | undefined;

  /** `readAll` never rejects. */
  constructor(readAll: (slots: readonly string[]) => Promise<Item[] | 'failed'>) {
    this.#readAll = readAll;
  }

  read(slot: string): Promise<Item[] | 'failed'> {
    if (this.#next === undefined) {
      this.#next = { slots: [], answers: [] };
      process.nextTick(this.#send);
    }
    const answer = deferred<Item[] | 'failed'>();
    this.#next.slots.push(slot);
    this.#next.answers.push(answer);
    return answer.promise;
  }

  readonly #send = (): void => {
    const { slots, answers } = this.#next!;
    this.#next = undefined;
    void this.#readAll(slots).then((items) =>
      answers.forEach(({ resolve }, index) => resolve(items === 'failed' ? items : [items[index]!])),
    );
  };
}
