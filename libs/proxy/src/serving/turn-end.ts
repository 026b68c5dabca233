import { nextTurn } from '@keytracker/core';

/**
 * Sends the answers to all that one turn of the event loop has read, at its end. A write between two requests leaves
 * the processor's caches cold, and wakes a client that would find more to read a moment later.
 */
export class TurnEnd {
  #waiting: (() => void)[] = [];

  /** `send` must not throw. */
  add(send: () => void): void {
    if (this.#waiting.push(send) === 1) void nextTurn().then(this.#flush);
  }

  readonly #flush = (): void => {
    const waiting = this.#waiting;
    this.#waiting = [];
    for (const send of waiting) send();
  };
}
