import { describe } from '@keytracker/core';
import type { Captures, Spelling } from '../matching/capture.js';
import { type Field, labelOfPath } from './field.js';
import type { Source } from './source.js';

/** `$$`, `$1`, `${name}`, a `${` that is none of these, or `$name`. */
const DOLLAR = /\$(?:\$|(\d+)|\{(\w+)\}|(\{)|(\w+))/g;

/** Text with places for captures. */
export class Template {
  /** The text around the places: one more than there are of those. */
  readonly literals: readonly string[];
  readonly #references: string[] = [];

  /** Each of `sources` must capture all that the text refers to. */
  constructor(field: Field, text: string, sources: readonly Source[]) {
    const literals = [''];
    let end = 0;
    for (const { 0: whole, 1: number, 2: braced, 3: unclosed, 4: bare, index } of text.matchAll(DOLLAR)) {
      if (unclosed !== undefined) field.refuse('${ must be followed by a name and }. For a dollar sign, write $$');
      if (bare !== undefined && sources.some(({ names }) => names.has(bare))) {
        field.refuse(`write \${${bare}} for the capture, or $$${bare} for the text`);
      }
      const reference = number ?? braced;
      const own = reference !== undefined ? '' : whole === '$$' ? '$' : whole;
      literals[literals.length - 1] += text.slice(end, index) + own;
      end = index + whole.length;
      if (reference === undefined) continue;
      for (const source of sources) {
        const why = source.lacks(reference);
        if (why !== undefined)
          field.refuse(`${describe(whole)} is not captured: ${labelOfPath(source.field.path)} ${why}`);
      }
      this.#references.push(reference);
      literals.push('');
    }
    literals[literals.length - 1] += text.slice(end);
    this.literals = literals;
  }

  get constant(): boolean {
    return this.#references.length === 0;
  }

  canFill(captures: Captures): boolean {
    return this.#references.every((reference) => captures.has(reference));
  }

  /** With its captures decoded, which is their shortest spelling. */
  lengthWith(captures: Captures): number {
    const own = this.literals.reduce((sum, literal) => sum + literal.length, 0);
    return this.#references.reduce((sum, reference) => sum + (captures.get(reference)?.text.length ?? 0), own);
  }

  fill(captures: Captures, spell: Spelling): string {
    let inQuery = false;
    return this.literals.reduce((text, literal, index) => {
      inQuery ||= this.literals[index - 1]!.includes('?');
      return text + spell(captures.get(this.#references[index - 1]!)!, inQuery) + literal;
    });
  }
}
