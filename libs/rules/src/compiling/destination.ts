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
  toChoice,
  toVariantPairs,
} from '@keytracker/core';
import { type Captures, DECODED, KEY_SPELLINGS, type Spelling } from '../matching/capture.js';
import type { RuleTarget } from '../rule.js';
import type { Field } from './field.js';
import type { Source } from './source.js';
import { Template } from './template.js';

const MODES = ['strict', 'reference'] as const;

/** The key, pattern or tracker of a destination. */
interface Subject {
  /** Throws where the captures make it longer than anything that can be cached. */
  fill(captures: Captures): RuleTarget[];
  /** Patterns that cover it whatever the captures. */
  readonly widened?: readonly string[];
}

export interface NamedTracker {
  readonly name: string;
  readonly arity: number;
}

export class Destination {
  readonly tracker: NamedTracker | undefined;
  readonly #subject: Subject;
  readonly #variant: readonly (readonly [string, Template])[] | undefined;
  readonly #options: Pick<RuleTarget, 'mode' | 'apps'>;

  constructor(field: Field, sources: readonly Source[]) {
    const { key, pattern, tracker, args, variant, mode, apps } = field.fields(
      [],
      ['key', 'pattern', 'tracker', 'args', 'variant', 'mode', 'apps'],
    );
    if ([key, pattern, tracker].filter(Boolean).length !== 1)
      field.refuse('needs exactly one of key, pattern and tracker');
    if (tracker === undefined) args?.refuse('belongs with tracker');
    const toTemplate = (item: Field): Template => new Template(item, item.scalar(), sources);
    if (tracker === undefined) {
      this.#subject = key ? keySubject(key, sources) : patternSubject(pattern!, sources);
    } else {
      const templates = args?.list(0).map(toTemplate) ?? [];
      const { name, types } = trackerAt(tracker, templates.length);
      this.tracker = { name, arity: templates.length };
      this.#subject = trackerSubject(name, types, templates);
    }
    this.#variant = variant?.entries().map(([name, item]) => [name, toTemplate(item)]);
    const appNames = apps?.apps();
    this.#options = {
      ...(mode && { mode: mode.check(() => toChoice(mode.value as 'strict', MODES, 'it')) }),
      ...(appNames && { apps: appNames }),
    };
  }

  targets(captures: Captures): RuleTarget[] {
    const pairs = this.#variant?.map(([name, template]) => [name, template.fill(captures, DECODED)] as const);
    const variant = pairs && Object.fromEntries(toVariantPairs(Object.fromEntries(pairs)));
    return this.#subject.fill(captures).map((target) => ({ ...target, ...(variant && { variant }), ...this.#options }));
  }

  /** Stands in for more targets than can be listed. Nothing covers all the arguments of a tracker. */
  widened(): RuleTarget | undefined {
    const { widened } = this.#subject;
    return widened && { pattern: [...widened], ...this.#options };
  }
}

function keySubject(field: Field, sources: readonly Source[]): Subject {
  const template = new Template(field, field.string(), sources);
  field.check(() => checkKey(template.literals.join('')));
  return {
    fill: (captures) =>
      eachSpelling((spelling) => {
        const key = template.fill(captures, spelling);
        checkKey(key);
        return { key };
      }),
    widened: [template.literals.map(escapePattern).join('*')],
  };
}

function patternSubject(field: Field, sources: readonly Source[]): Subject {
  const templates = field.oneOrMore().map((item) => {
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
  // An exclusion with a wildcard for its capture would exclude too much.
  const kept = templates.filter(({ constant, literals }) => constant || !literals[0]!.startsWith('!'));
  return {
    fill: (captures) =>
      eachSpelling((spelling) => {
        const escaped: Spelling = (capture, inQuery) => escapePattern(spelling(capture, inQuery));
        return { pattern: [...compileKeyFilter(templates.map((item) => item.fill(captures, escaped))).patterns] };
      }),
    widened: kept.length === 0 ? ['*'] : kept.map(({ literals }) => literals.join('*')),
  };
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
function trackerAt(field: Field, arity: number): { name: string; types: ParamType[][] } {
  if (!isTracker(field.value)) {
    const name = field.string();
    field.check(() => checkTrackerName(name));
    return { name, types: [] };
  }
  const { name, params } = field.value.definition;
  if (params.length !== arity) field.refuse(`${name} takes ${params.length} argument(s), and args has ${arity}`);
  return { name, types: [params.map(({ type }) => type)] };
}

function trackerSubject(name: string, types: ParamType[][], templates: readonly Template[]): Subject {
  return {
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
