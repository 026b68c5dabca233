import { messageOf } from '@keytracker/core';
import { RE2JS } from 're2js';
import { RULE_LIMITS } from '../limits.js';
import { costOf } from './expression-cost.js';
import { Expression } from './expression.js';
import type { Field } from './field.js';

/** Far past the limit, as RE2 may merge several into one instruction. */
const MOST_ATOMS = 10 * RULE_LIMITS.programSize;
const TOO_COMPLEX = 'is too complex: use + or * in place of large counts';

/** Compiles the expressions of one set, each distinct one once, and bounds what they cost together. */
export class Expressions {
  readonly #compiled = new Map<string, Expression>();
  #size = 0;
  #classSizeLeft: number;

  constructor(classSize: number) {
    this.#classSizeLeft = classSize;
  }

  get exhausted(): boolean {
    return this.#size > RULE_LIMITS.programSizePerSet || this.#classSizeLeft < 0;
  }

  compile(field: Field, text: string): Expression {
    if (text.length > RULE_LIMITS.expressionLength) field.refuse('is longer than the limit of 2,000 characters');
    if (!this.#compiled.has(text)) this.#admit(field, text);
    const expression = this.#compiled.get(text) ?? new Expression(text, compile(field, text));
    this.#compiled.set(text, expression);
    const size = expression.program.programSize();
    this.#size += size;
    if (size > RULE_LIMITS.programSize) field.refuse(TOO_COMPLEX);
    if (this.exhausted) field.refuse("the set's expressions are too complex together: split it");
    return expression;
  }

  /** To compile it would take the time and the heap that the limits are there to save. */
  #admit(field: Field, text: string): void {
    const { atoms, classSize } = costOf(text);
    if (atoms > MOST_ATOMS) field.refuse(TOO_COMPLEX);
    if ((this.#classSizeLeft -= classSize) >= 0) return;
    field.refuse(
      "the set's classes such as \\pL, and its ranges under (?i), are larger together than the limit: split it",
    );
  }
}

function compile(field: Field, text: string): RE2JS {
  try {
    // A body's field may hold a line break, and `(.*)` must not miss it.
    return RE2JS.compile(text, RE2JS.DOTALL);
  } catch (error) {
    const hint = /\(\?<?[=!]|\\[1-9]/.test(text) ? '. RE2 has no lookaround and no backreferences' : '';
    const cause = messageOf(error).replace('error parsing regexp: ', '').replace('(?s)', '');
    return field.refuse(`is not a regular expression: ${cause}${hint}`);
  }
}
