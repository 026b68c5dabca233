import { CharacterClass } from './character-class.js';
import type { Choice, SimpleToken } from './token.js';

// Fifteen digits keep the arithmetic exact.
const RANGE = /\{(?:(-?\d{1,15})\.\.(-?\d{1,15})|([a-zA-Z])\.\.([a-zA-Z]))(?:\.\.-?(\d{1,15}))?\}/y;
const PADDED = /^-?0\d/;

/** `{1..500}`. It reads the number in the key instead of listing its members, so its size costs nothing. */
class NumberRange implements Choice {
  readonly ownText: readonly SimpleToken[];
  readonly #from: number;
  readonly #to: number;
  readonly #step: number;
  readonly #width: number;
  readonly #padded: boolean;

  constructor(source: string, from: string, to: string, step: number) {
    this.ownText = [source];
    this.#from = Number(from);
    this.#to = Number(to);
    this.#step = step;
    this.#width = Math.max(from.length, to.length);
    this.#padded = PADDED.test(from) || PADDED.test(to);
  }

  findMembers(key: string, start: number, found: (start: number, end: number) => void): void {
    const negative = key[start] === '-';
    const limit = Math.min(key.length, start + this.#width);
    let magnitude = 0;
    for (let end = start + (negative ? 2 : 1); end <= limit; end++) {
      const digit = key.charCodeAt(end - 1) - 48;
      if (digit < 0 || digit > 9) return;
      magnitude = magnitude * 10 + digit;
      const wellSpelled = (!this.#padded || end - start === this.#width) && !(negative && magnitude === 0);
      if (wellSpelled && this.#has(negative ? -magnitude : magnitude)) found(start, end);
      if (magnitude === 0 && !this.#padded) return;
    }
  }

  #has(value: number): boolean {
    return (value - this.#from) * (value - this.#to) <= 0 && (value - this.#from) % this.#step === 0;
  }
}

function letterRange(source: string, from: number, to: number, step: number): Choice {
  const bounds: number[] = [];
  for (let distance = 0; distance <= Math.abs(to - from); distance += step) {
    const letter = from < to ? from + distance : from - distance;
    bounds.push(letter, letter);
  }
  return new CharacterClass(source, bounds, false);
}

/** Reads `{1..5}`, `{01..10..3}` or `{a..e}` at `start`, where there is one. */
export function readRange(pattern: string, start: number): { choice: Choice; end: number } | undefined {
  RANGE.lastIndex = start;
  const match = RANGE.exec(pattern);
  if (!match) return undefined;
  const [source, from, to, fromLetter, toLetter, stepText] = match;
  const step = Number(stepText) || 1;
  const choice = from
    ? new NumberRange(source, from, to!, step)
    : letterRange(source, fromLetter!.charCodeAt(0), toLetter!.charCodeAt(0), step);
  return { choice, end: start + source.length };
}
