import { describe, type Entry, learnClasses, type StoreContext } from '@keytracker/core';
import { LRUCache } from 'lru-cache';

const MOST_SLOTS = 1000;
/** A miss that no write has answered in this long is not going to be. */
const PATIENCE_MS = 60_000;

/** An entry of unknown classes is a miss. The value that this process then writes for that key shows which they are. */
export class ClassLearner {
  readonly #context: StoreContext;
  #unread: LRUCache<string, { ids: readonly string[]; since: number }> | undefined;

  constructor(context: StoreContext) {
    this.#context = context;
  }

  readonly noteUnknown = (slot: string, ids: readonly string[]): undefined => {
    const unread = (this.#unread ??= new LRUCache({ max: MOST_SLOTS }));
    const now = this.#context.now();
    const since = unread.get(slot)?.since ?? now;
    unread.set(slot, { ids, since });
    if (now - since < PATIENCE_MS) return;
    this.#context.warn(
      `Reads of ${describe(slot)} keep missing: its entry holds a class that this process has not written. ` +
        'Call registerClass for it, here and in the process that writes it',
      'unknown class',
    );
  };

  learnFrom({ slot, value }: Entry): void {
    const unread = this.#unread?.peek(slot);
    if (unread === undefined) return;
    this.#unread!.delete(slot);
    learnClasses(unread.ids, value);
  }
}
