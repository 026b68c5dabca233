import type { RE2JS } from 're2js';

/** The instructions of an expression as plain as `t-(\d+)`, which together take about as long as one of a large one. */
const PLAIN_SIZE = 12;
/** Each step copies the places of all groups. */
const GROUPS_PER_STEP = 16;
/** Plain text at the start, less a last character that a count applies to. */
const OPENING = /^(?:\(\?i\))?\^?([\w/-]*)(?![?*{(\\])|^(?:\(\?i\))?\^?([\w/-]*)[\w/-]/;

/** A compiled expression, with what can be told about a match without running it. */
export class Expression {
  readonly program: RE2JS;
  readonly #stepsPerCharacter: number;
  readonly #longest: number;
  readonly #opening: string;

  constructor(text: string, program: RE2JS) {
    const size = program.programSize();
    this.program = program;
    this.#stepsPerCharacter = Math.max(1, size - PLAIN_SIZE) * (1 + program.groupCount() / GROUPS_PER_STEP);
    // Without a loop, each instruction takes at most one code point.
    this.#longest = /[*+]|,\}/.test(text) ? Infinity : 2 * size;
    const [, whole, cut] = (hasAlternatives(text) ? null : OPENING.exec(text)) ?? [];
    this.#opening = (whole ?? cut ?? '').toUpperCase();
  }

  /** `false` only where it certainly does not match. */
  mayMatch(text: string): boolean {
    if (text.length > this.#longest) return false;
    // Through both cases, since (?i) takes the Kelvin sign for k and the long s for s.
    return text.slice(0, this.#opening.length).toLowerCase().toUpperCase() === this.#opening;
  }

  /** Not `testExact`, whose cache of states grows to 8 MB for each expression and stays. */
  matches(text: string): boolean {
    return this.program.matcher(text).matches();
  }

  /** At worst. */
  stepsFor(text: string): number {
    return (text.length + 1) * this.#stepsPerCharacter;
  }
}

/** Whether a `|` may stand outside all groups. */
function hasAlternatives(text: string): boolean {
  if (!text.includes('|')) return false;
  // In these, a bracket may be text.
  if (/\\Q|\[:|\[\^?\]/.test(text)) return true;
  let depth = 0;
  for (const [token] of text.matchAll(/\\.|\[(?:\\.|[^\]\\])*\]|[(|)]/gs)) {
    if (token === '|' && depth === 0) return true;
    depth += token === '(' ? 1 : token === ')' ? -1 : 0;
  }
  return false;
}
