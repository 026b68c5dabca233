import { LRUCache } from 'lru-cache';
import type { Address } from '../entries/entry.js';
import { nextTurn, performance } from '../support/time.js';

/** About what the round trips of a claim take. */
const CLAIM_COST_MS = 2;
/** A kind of key counts as slow until some sixty fills have shown otherwise. */
const PRESUMED_MS = 100;
const WEIGHT_OF_LATEST = 1 / 16;
const MOST_KINDS = 1000;
const KIND_LENGTH = 80;
const WORD_WITH_DIGIT = /\b[a-z]*\d[\da-z]*/gi;

/** How much work one process's fill of some kind of key spares another, on average. */
export class Saving {
  #milliseconds = PRESUMED_MS;

  get isWorthAClaim(): boolean {
    return this.#milliseconds > CLAIM_COST_MS;
  }

  /** A fill that was not stored spares nothing. */
  note(took: number, stored: boolean): void {
    this.#milliseconds += ((stored ? took : 0) - this.#milliseconds) * WEIGHT_OF_LATEST;
  }
}

export class FillSavings {
  readonly #kinds = new LRUCache<string, Saving>({ max: MOST_KINDS });
  /** The fills that began in this turn of the event loop. */
  #turn: { fills: number } | undefined;

  of(address: Address): Saving {
    const kind = kindOf(address);
    let saving = this.#kinds.get(kind);
    if (saving === undefined) this.#kinds.set(kind, (saving = new Saving()));
    return saving;
  }

  /** Starts to time a fill. Those that begin and end within one turn only waited for each other, and split the time. */
  stopwatch(): () => number {
    if (this.#turn === undefined) void nextTurn().then(() => (this.#turn = undefined));
    const turn = (this.#turn ??= { fills: 0 });
    turn.fills++;
    const start = performance.now();
    return () => (performance.now() - start) / (turn === this.#turn ? turn.fills : 1);
  }
}

/** Keys that differ only in their ids are of one kind. */
function kindOf({ cache, key }: Address): string {
  return `${cache} ${key.slice(0, KIND_LENGTH).replace(WORD_WITH_DIGIT, '*')}`;
}
