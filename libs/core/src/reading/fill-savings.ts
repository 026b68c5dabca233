import { LRUCache } from 'lru-cache';
import type { Address } from '../entries/entry.js';

/** About what the round trips of a claim take. */
const CLAIM_COST_MS = 2;
/** A kind of key counts as slow until some sixty fills have shown otherwise. */
const PRESUMED_MS = 100;
const WEIGHT_OF_LATEST = 1 / 16;
const MOST_KINDS = 1000;
const KIND_LENGTH = 80;
const WORD_WITH_DIGIT = /\b[a-z]*\d[\da-z]*/gi;

/** Learns, for each kind of key, how much work one process's fill spares another. */
export class FillSavings {
  readonly #averages = new LRUCache<string, number>({ max: MOST_KINDS });

  isWorthAClaim(address: Address): boolean {
    return (this.#averages.get(kindOf(address)) ?? PRESUMED_MS) > CLAIM_COST_MS;
  }

  /** A fill that was not stored spares nothing. */
  note(address: Address, milliseconds: number, stored: boolean): void {
    const kind = kindOf(address);
    const average = this.#averages.get(kind) ?? PRESUMED_MS;
    this.#averages.set(kind, average + ((stored ? milliseconds : 0) - average) * WEIGHT_OF_LATEST);
  }
}

/** Keys that differ only in their ids are of one kind. */
function kindOf({ cache, key }: Address): string {
  return `${cache} ${key.slice(0, KIND_LENGTH).replace(WORD_WITH_DIGIT, '*')}`;
}
