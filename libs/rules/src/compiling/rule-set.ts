import { describe } from '@keytracker/core';
import { InvalidRulesError, type RuleProblem } from '../errors.js';
import { RULE_LIMITS } from '../limits.js';
import type { Rule, RuleSet } from '../rule.js';
import { Destination } from './destination.js';
import { Expressions } from './expressions.js';
import { Field, labelOfPath, type Path, Refusal } from './field.js';
import { Sequence } from './sequence.js';
import { Source } from './source.js';

export interface CompiledRule {
  readonly name: string;
  /** Those of `when`, or the sequence's steps. */
  readonly sources: readonly Source[];
  readonly sequence: Sequence | undefined;
  readonly destinations: readonly Destination[];
}

export interface CompiledSet {
  /** `undefined` for every app. */
  readonly apps: readonly string[] | undefined;
  readonly rules: readonly CompiledRule[];
}

interface CompileOptions {
  locate?(path: Path): Pick<RuleProblem, 'file' | 'line' | 'column'>;
  /** It is about to fire, and may be from version 0.1, which had no limit on classes. */
  readonly inForce?: boolean;
}

/** What the API takes for rules, in the shape of a file. */
export function documentOf(given: RuleSet | readonly Rule[]): unknown {
  if (Array.isArray(given) || typeof given !== 'object' || given === null) return { rules: given };
  const { text, ...document } = given as RuleSet;
  return document;
}

/** The one validator, for files, code and the registry alike. It reports the first problem of each rule. */
export function compileDocument(document: unknown, { locate, inForce }: CompileOptions = {}): CompiledSet {
  const problems: RuleProblem[] = [];
  const attempt = <T>(work: () => T): T | undefined => {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      problems.push({ ...locate?.(error.path), path: labelOfPath(error.path), cause: error.message });
      return undefined;
    }
  };
  const set = attempt(() => {
    const root = new Field(document);
    if (Array.isArray(document)) root.refuse('the list must stand under the key rules');
    const { rules, apps, $schema } = root.fields(['rules'], ['apps', '$schema']);
    $schema?.string();
    const expressions = new Expressions(inForce ? Infinity : RULE_LIMITS.classSizePerSet);
    const names = new Set<string>();
    return {
      apps: apps?.apps(),
      rules: rules
        .list(0, RULE_LIMITS.rulesPerSet)
        .flatMap((rule) => (expressions.exhausted ? [] : (attempt(() => compileRule(rule, names, expressions)) ?? []))),
    };
  });
  if (set === undefined || problems.length > 0) throw new InvalidRulesError(problems);
  return set;
}

function compileRule(field: Field, taken: Set<string>, expressions: Expressions): CompiledRule {
  const given = field.fields(['name', 'invalidate'], ['when', 'sequence', 'description']);
  const name = given.name.name();
  if (taken.has(name)) given.name.refuse(`another rule is named ${describe(name)}`);
  taken.add(name);
  if (given.description?.value !== null) given.description?.scalar();
  if ((given.when === undefined) === (given.sequence === undefined)) field.refuse('needs either when or sequence');
  const sequence = given.sequence && new Sequence(given.sequence, name, expressions);
  const sources = sequence?.steps ?? given.when!.oneOrMore().map((source) => new Source(source, expressions));
  const firing = sequence === undefined ? sources : sources.slice(-1);
  const destinations = given.invalidate.oneOrMore().map((destination) => new Destination(destination, firing));
  return { name, sources, sequence, destinations };
}
