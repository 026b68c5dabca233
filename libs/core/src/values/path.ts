import { describe } from '../support/describe.js';

/** A property name, an array index, or a place in a Map or a Set, whose keys are values and so are never shown. */
export type Step = string | number | { readonly part: 'keys' | 'values'; readonly index: number };

const IDENTIFIER = /^[A-Za-z_$][\w$]{0,99}$/;
const STEPS_SHOWN = 20;

function formatStep(step: Step): string {
  if (typeof step === 'object') return `.${step.part}()[${step.index}]`;
  return typeof step === 'string' && IDENTIFIER.test(step) ? `.${step}` : `[${describe(step)}]`;
}

export function formatPath(steps: readonly Step[]): string {
  return `value${steps.slice(0, STEPS_SHOWN).map(formatStep).join('')}${steps.length > STEPS_SHOWN ? '…' : ''}`;
}
