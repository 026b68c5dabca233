import { createHash } from 'node:crypto';

/** A stream of choices that its name decides. */
export class Random {
  #state: number;

  constructor(...name: (string | number)[]) {
    this.#state = createHash('sha256').update(name.join('/')).digest().readInt32LE() || 1;
  }

  /** From 0 up to 1, by a 32-bit xorshift. */
  next(): number {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return (this.#state >>> 0) / 2 ** 32;
  }

  chance(probability: number): boolean {
    return this.next() < probability;
  }

  between(low: number, high: number): number {
    return low + this.next() * (high - low);
  }

  below(count: number): number {
    return Math.floor(this.next() * count);
  }

  /** Favours low numbers, so that some keys are fought over and others live long. */
  skewedBelow(count: number): number {
    return Math.floor(this.next() ** 2 * count);
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)]!;
  }

  shuffled<T>(items: readonly T[]): T[] {
    return items
      .map((item) => ({ item, rank: this.next() }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ item }) => item);
  }
}

export function range(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}
