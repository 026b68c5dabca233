import {
  checkKey,
  checkTrackerName,
  compileKeyFilter,
  escapePattern,
  exceedsBytes,
  isTracker,
  LimitExceededError,
  LIMITS,
  type ParamType,
  possibleTrackerIds,
  spell,
} from '@keytracker/core';
import { type Captures, DECODED, KEY_SPELLINGS, type Spelling } from '../matching/capture.js';
import type { RuleTarget } from '../rule.js';
import type { Field } from './field.js';
import type { Source } from './source.js';
import { Template } from './template.js';

/** The key, pattern or tracker of a destination. */
export interface Subject {
  readonly templates: readonly Template[];
  /** Throws where the captures make it longer than anything that can be cached. */
  fill(captures: Captures): RuleTarget[];
  /** Patterns that cover it whatever the captures. */
  readonly widened: readonly string[];
}

/** A pattern's backslashes do not count toward its limit. */
export const LONGEST_SPELLED = 2 * LIMITS.keyBytes;

/** Refuses what is far too long before it is spelled out. */
export function checkLength(template: Template, captures: Captures): Template {
  if (template.lengthWith(captures) <= LONGEST_SPELLED) return template;
  throw new LimitExceededError('It is longer than the limit of 8 KiB');
}

export function keySubject(field: Field, sources: readonly Source[]): Subject {
  const template = new Template(field, field.string(), sources);
  field.check(() => checkKey(template.literals.join('')));
  return {
    templates: [template],
    fill: (captures) =>
      eachSpelling((spelling) => {
        const key = checkLength(template, captures).fill(captures, spelling);
        checkKey(key);
        return { key };
      }),
    widened: [template.literals.map(escapePattern).join('*')],
  };
}

export function patternTemplates(field: Field, sources: readonly Source[]): Template[] {
  return field.oneOrMore().map((item) => {
    const template = new Template(item, item.string(), sources);
    const { literals } = template;
    // Either would let a capture change what the pattern means.
    if (literals.slice(0, -1).some((text) => text.replaceAll('\\\\', '').endsWith('\\'))) {
      item.refuse('a backslash must not come before a capture. For a dollar sign, write $$');
    }
    if (literals[0] === '' && literals.join('').startsWith('!'))
      item.refuse('write \\! for a ! after a leading capture');
    item.check(() => compileKeyFilter(literals.join('*')));
    return template;
  });
}

export function patternSubject(field: Field, sources: readonly Source[]): Subject {
  const templates = patternTemplates(field, sources);
  // An exclusion with a wildcard for its capture would exclude too much.
  const kept = templates.filter(({ constant, literals }) => constant || !literals[0]!.startsWith('!'));
  return {
    templates,
    fill: (captures) =>
      eachSpelling((spelling) => {
        const escaped: Spelling = (capture, inQuery) => escapePattern(spelling(capture, inQuery));
        return {
          pattern: [
            ...compileKeyFilter(templates.map((item) => checkLength(item, captures).fill(captures, escaped))).patterns,
          ],
        };
      }),
    widened: kept.length === 0 ? ['*'] : kept.map(widen),
  };
}

/** In a class or a range, `*` is no wildcard. So where one may be open at a capture, the rest of the pattern goes. */
function widen({ literals }: Template): string {
  const opened = /[[{]/.test(literals.slice(0, -1).join('*').replace(/\\./gs, ''));
  return opened ? `${/^(?:\\.|[^\\[{])*/s.exec(literals.join('*'))![0]}*` : literals.join('*');
}

/** One spelling may be too long where another is not. */
function eachSpelling(make: (spelling: Spelling) => RuleTarget): RuleTarget[] {
  let failure: unknown;
  const targets = KEY_SPELLINGS.flatMap((spelling) => {
    try {
      return make(spelling);
    } catch (error) {
      failure = error;
      return [];
    }
  });
  if (targets.length === 0) throw failure;
  return targets;
}

/** A name alone does not tell the types of the parameters, and then every spelling of an argument counts. */
export function trackerAt(field: Field, arity: number): { name: string; types: ParamType[][] } {
  if (!isTracker(field.value)) {
    const name = field.string();
    field.check(() => checkTrackerName(name));
    return { name, types: [] };
  }
  const { name, params } = field.value.definition;
  if (params.length !== arity) field.refuse(`${name} takes ${params.length} argument(s), and args has ${arity}`);
  return { name, types: [params.map(({ type }) => type)] };
}

export function trackerSubject(name: string, types: ParamType[][], templates: readonly Template[]): Subject {
  return {
    templates,
    // Nothing less covers all the arguments of a tracker.
    widened: ['*'],
    fill(captures) {
      const args = templates
        .map((template) => template.fill(captures, DECODED))
        // A whole number is within the limit if it is so without its leading zeros.
        .map((arg) => (exceedsBytes(arg, LIMITS.argumentBytes) ? (spell('int', arg) ?? arg) : arg));
      if (args.some((arg) => exceedsBytes(arg, LIMITS.argumentBytes))) {
        throw new LimitExceededError(`An argument of ${name} is longer than the limit of 1 KiB`);
      }
      return possibleTrackerIds(name, args, types).map((tracker) => ({ tracker }));
    },
  };
}
