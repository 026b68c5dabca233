import { messageOf } from '@keytracker/core';
import { RE2JS } from 're2js';
import { RULE_LIMITS } from '../limits.js';
import { Expression } from './expression.js';
import type { Field } from './field.js';

/** Compiles the expressions of one set, each distinct one once, and bounds what they cost together. */
export class Expressions {
  readonly #compiled = new Map<string, Expression>();
  #size = 0;

  get exhausted(): boolean {
    return this.#size > RULE_LIMITS.programSizePerSet;
  }

  compile(field: Field, text: string): Expression {
    if (text.length > RULE_LIMITS.expressionLength) field.refuse('is longer than the limit of 2,000 characters');
    const expression = this.#compiled.get(text) ?? new Expression(text, compile(field, text));
    this.#compiled.set(text, expression);
    const size = expression.program.programSize();
    this.#size += size;
    if (size > RULE_LIMITS.programSize) field.refuse('is too complex: use + or * in place of large counts');
    if (this.exhausted) field.refuse("the set's expressions are too complex together: split it");
    return expression;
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
