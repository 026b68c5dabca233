import { wholePrefix, wholeSuffix } from './code-points.js';
import { parse } from './parse.js';
import { matchTokens } from './token-matcher.js';
import { STAR, type Token } from './token.js';

/** One compiled pattern. Every key that it matches starts with `prefix` and ends with `suffix`. */
export interface Pattern {
  readonly prefix: string;
  readonly suffix: string;
  matches(key: string): boolean;
}

const NO_PARTS: readonly string[] = [];

class LiteralPattern implements Pattern {
  readonly prefix: string;
  readonly suffix: string;

  constructor(text: string) {
    this.prefix = this.suffix = text;
  }

  matches(key: string): boolean {
    return key === this.prefix;
  }
}

/** Text and stars only. The first place where each part fits is always the best, so nothing is tried twice. */
class StarPattern implements Pattern {
  readonly #parts: readonly string[];

  constructor(
    readonly prefix: string,
    readonly suffix: string,
    parts: readonly string[],
  ) {
    this.#parts = parts.length > 0 ? parts.slice() : NO_PARTS;
  }

  matches(key: string): boolean {
    if (!key.startsWith(this.prefix) || (this.suffix !== '' && !key.endsWith(this.suffix))) return false;
    let at = this.prefix.length;
    for (const part of this.#parts) {
      const found = key.indexOf(part, at);
      if (found < 0) return false;
      at = found + part.length;
    }
    return at <= key.length - this.suffix.length;
  }
}

class GeneralPattern implements Pattern {
  readonly #tokens: readonly Token[];
  /** How much of the key `startsWith` settles, so that the tokens need not. */
  readonly #skipped: number;

  constructor(
    readonly prefix: string,
    readonly suffix: string,
    tokens: readonly Token[],
  ) {
    this.#skipped = tokens[0] === prefix ? prefix.length : 0;
    this.#tokens = tokens.slice(this.#skipped > 0 ? 1 : 0);
  }

  matches(key: string): boolean {
    if (!key.startsWith(this.prefix) || !key.endsWith(this.suffix)) return false;
    return matchTokens(this.#tokens, key.slice(this.#skipped));
  }
}

const textOf = (token: Token | undefined): string => (typeof token === 'string' ? token : '');

/** String searches compare UTF-16 units, so they suit only text that cannot match half of a pair. */
function suitsStringSearch(token: Token): boolean {
  return token === STAR || (typeof token === 'string' && wholePrefix(wholeSuffix(token)) === token);
}

export function compilePattern(source: string): Pattern {
  const tokens = parse(source);
  const prefix = wholePrefix(textOf(tokens[0]));
  const suffix = wholeSuffix(textOf(tokens.at(-1)));
  if (!tokens.every(suitsStringSearch)) return new GeneralPattern(prefix, suffix, tokens);
  if (!tokens.includes(STAR)) return new LiteralPattern(prefix);
  const parts = tokens.slice(1, -1).filter((token) => typeof token === 'string');
  return new StarPattern(prefix, suffix, parts);
}
