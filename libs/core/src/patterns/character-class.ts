import { endOfCodePoint } from './code-points.js';
import { simpleTokens } from './simple-tokens.js';
import type { Choice, SimpleToken } from './token.js';

/** Each pair of characters is an inclusive range, as in the C locale. */
const NAMED_CLASSES = Object.entries({
  '[:alnum:]': '09AZaz',
  '[:alpha:]': 'AZaz',
  '[:blank:]': '\t\t  ',
  '[:cntrl:]': '\x00\x1f\x7f\x7f',
  '[:digit:]': '09',
  '[:graph:]': '!~',
  '[:lower:]': 'az',
  '[:print:]': ' ~',
  '[:punct:]': '!/:@[`{~',
  '[:space:]': '\t\r  ',
  '[:upper:]': 'AZ',
  '[:xdigit:]': '09AFaf',
});

export class CharacterClass implements Choice {
  readonly ownText: readonly SimpleToken[];
  readonly #bounds: readonly number[];
  readonly #negated: boolean;

  /** `bounds` holds the first and the last code point of each range in turn. */
  constructor(source: string, bounds: readonly number[], negated: boolean) {
    this.ownText = simpleTokens(source);
    this.#bounds = bounds.slice();
    this.#negated = negated;
  }

  findMembers(key: string, start: number, found: (start: number, end: number) => void): void {
    const point = key.codePointAt(start)!;
    const bounds = this.#bounds;
    let listed = false;
    for (let i = 0; i < bounds.length && !listed; i += 2) listed = point >= bounds[i]! && point <= bounds[i + 1]!;
    if (listed !== this.#negated) found(start, endOfCodePoint(key, start));
  }
}

/** Reads the class whose `[` is at `start`. Gives nothing where it is never closed. */
export function readClass(text: string, start: number): { choice: Choice; end: number } | undefined {
  const negated = text[start + 1] === '!' || text[start + 1] === '^';
  const first = start + (negated ? 2 : 1);
  const bounds: number[] = [];
  let at = first;

  const readMember = (): number => {
    if (text[at] === '\\' && at + 1 < text.length) at++;
    const point = text.codePointAt(at)!;
    at = endOfCodePoint(text, at);
    return point;
  };

  while (at < text.length) {
    if (text[at] === ']' && at > first) {
      return { choice: new CharacterClass(text.slice(start, at + 1), bounds, negated), end: at + 1 };
    }
    const named = text.startsWith('[:', at) && NAMED_CLASSES.find(([name]) => text.startsWith(name, at));
    if (named) {
      for (const bound of named[1]) bounds.push(bound.charCodeAt(0));
      at += named[0].length;
      continue;
    }
    const low = readMember();
    const isRange = text[at] === '-' && at + 1 < text.length && text[at + 1] !== ']';
    if (isRange) at++;
    bounds.push(low, isRange ? readMember() : low);
  }
  return undefined;
}
