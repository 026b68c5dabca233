import { attempt, escapePattern, toChoice, toTextFilter, toVariantPairs } from '@keytracker/core';
import { type Captures, DECODED, KEY_SPELLINGS, type Spelling } from '../matching/capture.js';
import type { RuleTarget } from '../rule.js';
import type { Field } from './field.js';
import type { Source } from './source.js';
import {
  checkLength,
  keySubject,
  LONGEST_SPELLED,
  patternSubject,
  patternTemplates,
  type Subject,
  trackerAt,
  trackerSubject,
} from './subject.js';
import { Template } from './template.js';

const MODES = ['strict', 'reference'] as const;

export interface NamedTracker {
  readonly name: string;
  readonly arity: number;
}

export class Destination {
  readonly tracker: NamedTracker | undefined;
  readonly #subject: Subject;
  readonly #variant: readonly (readonly [string, Template])[] | undefined;
  readonly #text: readonly Template[];
  readonly #options: Pick<RuleTarget, 'mode' | 'apps'>;

  constructor(field: Field, sources: readonly Source[]) {
    const { key, pattern, tracker, args, variant, text, mode, apps } = field.fields(
      [],
      ['key', 'pattern', 'tracker', 'args', 'variant', 'text', 'mode', 'apps'],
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
    this.#text = text ? patternTemplates(text, sources) : [];
    const appNames = apps?.apps();
    this.#options = {
      ...(mode && { mode: mode.check(() => toChoice(mode.value as 'strict', MODES, 'it')) }),
      ...(appNames && { apps: appNames }),
    };
  }

  /** Where a capture is unknown, the targets cover every value that it could have. */
  targets(captures: Captures): RuleTarget[] {
    const pairs = this.#variant
      ?.filter(([, template]) => template.canFill(captures))
      .map(([name, template]) => [name, checkLength(template, captures).fill(captures, DECODED)] as const);
    const variant = pairs?.length ? Object.fromEntries(toVariantPairs(Object.fromEntries(pairs))) : undefined;
    const { templates, widened } = this.#subject;
    const known = templates.every((template) => template.canFill(captures));
    const targets = known ? this.#subject.fill(captures) : [{ pattern: [...widened] }];
    const text = this.#textWith(captures);
    return targets.map((target) => ({
      ...target,
      ...(variant && { variant }),
      ...(text && { text }),
      ...this.#options,
    }));
  }

  /** A filter that cannot be spelled out is left off, which drops more. */
  #textWith(captures: Captures): string[] | undefined {
    if (this.#text.length === 0 || !this.#text.every((template) => template.canFill(captures))) return undefined;
    const fill = (template: Template, spell: Spelling): string =>
      checkLength(template, captures).fill(captures, (...capture) => escapePattern(spell(...capture)));
    // A page may link to it, in any spelling of a URL. More ways to be left out would drop less.
    const spellings = (template: Template): string[] => {
      const decoded = fill(template, DECODED);
      return decoded.startsWith('!') ? [decoded] : [decoded, ...KEY_SPELLINGS.map((spell) => fill(template, spell))];
    };
    return attempt(() => [...toTextFilter([...new Set(this.#text.flatMap(spellings))])]);
  }

  /** The characters that `targets` goes through. */
  lengthWith(captures: Captures): number {
    const templates = [
      ...this.#subject.templates,
      ...this.#text,
      ...(this.#variant ?? []).map(([, template]) => template),
    ];
    return templates.reduce((sum, template) => sum + Math.min(template.lengthWith(captures), LONGEST_SPELLED), 0);
  }
}
