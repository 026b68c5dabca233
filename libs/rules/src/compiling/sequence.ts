import { digest, toMilliseconds } from '@keytracker/core';
import type { SequenceStep } from '@keytracker/registry';
import { RULE_LIMITS } from '../limits.js';
import { type Captures, DECODED } from '../matching/capture.js';
import type { Expressions } from './expressions.js';
import type { Field } from './field.js';
import { Source } from './source.js';
import { Template } from './template.js';

export class Sequence {
  readonly steps: readonly Source[];
  readonly #same: readonly Template[];
  readonly #windowMs: number;
  /** Equal in every process, and across versions of a set that leave the sequence alone. */
  readonly #id: string;

  constructor(field: Field, rule: string, expressions: Expressions) {
    const { steps, within, same } = field.fields(['steps', 'within'], ['same']);
    this.steps = steps.list(2).map((step) => new Source(step, expressions));
    const duration = within.scalar();
    this.#windowMs = within.check(() => toMilliseconds(/^[\d.]+$/.test(duration) ? Number(duration) : duration, 'it'));
    if (this.#windowMs > RULE_LIMITS.windowMs) within.refuse('is longer than the limit of 7d');
    this.#same = same?.oneOrMore().map((item) => new Template(item, item.string(), this.steps)) ?? this.#shared(field);
    this.#id = digest(JSON.stringify([rule, steps.value, same?.value], withSortedKeys));
  }

  /** The registry gets only digests: a captured value may be a session's cookie. */
  stepFor(index: number, captures: Captures): SequenceStep {
    const last = index === this.steps.length - 1;
    if (!this.#same.every((template) => template.canFill(captures))) {
      // The value is unknown. The sequence's own id is the mark that stands for every value.
      return { sequence: this.#id, needs: undefined, leaves: last ? undefined : this.#id, windowMs: this.#windowMs };
    }
    const values = this.#same.map((template) => template.fill(captures, DECODED));
    const markOf = (step: number): string => digest(JSON.stringify([this.#id, step, values]));
    return {
      sequence: this.#id,
      needs: index === 0 ? undefined : markOf(index - 1),
      leaves: last ? undefined : markOf(index),
      windowMs: this.#windowMs,
    };
  }

  #shared(field: Field): Template[] {
    const names = [...this.steps[0]!.names].filter((name) => this.steps.every((step) => step.names.has(name))).sort();
    if (names.length === 0 && this.steps.some((step) => step.lacks('1') !== undefined)) {
      field.refuse("the steps share no capture. Give each a group, or say what must be equal, as in same: '${ip}'");
    }
    return (names.length > 0 ? names : ['1']).map((name) => new Template(field, `\${${name}}`, this.steps));
  }
}

function withSortedKeys(_: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}
