import { describe } from '../support/describe.js';
import { LimitExceededError } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { wholePrefix, wholeSuffix } from './code-points.js';
import { parse } from './parse.js';
import { compilePattern, type Pattern } from './pattern.js';
import { unescape } from './simple-tokens.js';
import { CLOSE, OPEN } from './token.js';

const MAX_PATTERNS = 1_000;

/** A compiled list of key patterns. docs/reference/patterns.md describes the syntax. */
export interface KeyFilter {
  /** The patterns as they were given. */
  readonly patterns: readonly string[];
  /** Whether the key matches an including pattern (or there is none) and no excluding one. */
  matches(key: string): boolean;
  /** Literal text that every matching key starts with. It may be empty, and never splits a surrogate pair. */
  readonly prefix: string;
  /** Literal text that every matching key ends with. It may overlap `prefix`. */
  readonly suffix: string;
}

const EVERY_KEY = [compilePattern('*')];
const NO_KEY: readonly Pattern[] = [];

class PatternList implements KeyFilter {
  readonly patterns: readonly string[];
  readonly prefix: string;
  readonly suffix: string;
  readonly #including: readonly Pattern[];
  readonly #excluding: readonly Pattern[];

  constructor(patterns: readonly string[]) {
    const including = patterns.filter((pattern) => !pattern.startsWith('!')).map(compilePattern);
    const excluding = patterns.filter((pattern) => pattern.startsWith('!')).map((p) => compilePattern(p.slice(1)));
    this.patterns = Object.freeze(patterns);
    this.#including = including.length > 0 ? including : EVERY_KEY;
    this.#excluding = excluding.length > 0 ? excluding : NO_KEY;
    this.prefix = wholePrefix(this.#including.map(({ prefix }) => prefix).reduce(commonPrefix));
    this.suffix = wholeSuffix(this.#including.map(({ suffix }) => suffix).reduce(commonSuffix));
  }

  matches(key: string): boolean {
    return anyMatches(this.#including, key) && !anyMatches(this.#excluding, key);
  }
}

/** A single string is a list of one, so its leading `!` excludes too. */
export function compileKeyFilter(patterns: string | readonly string[]): KeyFilter {
  const list: unknown = typeof patterns === 'string' ? [patterns] : patterns;
  if (!Array.isArray(list)) {
    throw new TypeError(`Key patterns must be a string or a list of strings, not ${describe(patterns)}`);
  }
  if (list.length === 0) throw new TypeError(`A list of key patterns must not be empty: '*' matches every key`);
  if (list.length > MAX_PATTERNS) {
    throw new LimitExceededError(`A list of ${list.length} key patterns is over the limit of ${MAX_PATTERNS}`);
  }
  return new PatternList([...(list as unknown[])].map(checkPattern));
}

/** Runs of text that every key which the filter matches must contain. None where several patterns include keys. */
export function requiredTexts({ patterns }: KeyFilter): string[] {
  const [only, ...others] = patterns.filter((pattern) => !pattern.startsWith('!'));
  if (only === undefined || others.length > 0) return [];
  let depth = 0;
  return parse(only).filter((token): token is string => {
    depth += token === OPEN ? 1 : token === CLOSE ? -1 : 0;
    return depth === 0 && typeof token === 'string' && token !== '';
  });
}

function checkPattern(pattern: unknown): string {
  if (typeof pattern !== 'string') throw new TypeError(`A key pattern must be a string, not ${describe(pattern)}`);
  // Escapes are free, so that every key that may be stored can also be written as a pattern.
  if (pattern.length > 2 * LIMITS.keyBytes || Buffer.byteLength(unescape(pattern)) > LIMITS.keyBytes) {
    throw new LimitExceededError(`The key pattern ${describe(pattern)} is over the limit of ${LIMITS.keyBytes} bytes`);
  }
  return pattern;
}

function anyMatches(patterns: readonly Pattern[], key: string): boolean {
  for (const pattern of patterns) if (pattern.matches(key)) return true;
  return false;
}

function commonPrefix(a: string, b: string): string {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return a.slice(0, length);
}

function commonSuffix(a: string, b: string): string {
  let length = 0;
  while (length < a.length && a.at(-1 - length) === b.at(-1 - length)) length++;
  return a.slice(a.length - length);
}
