import { checkOptionNames, describe, toList } from '@keytracker/core';
import {
  dryRunSets,
  inspectRules,
  InvalidRulesError,
  parseRules,
  type RuleSet,
  type RuleStore,
  type StoredRules,
} from '@keytracker/rules';
import { toText } from './support/input.js';
import { checkSample, checkTyped } from './support/sample-request.js';
import type { RuleCheck, RuleSetEntry, RuleTest, RuleTestOutcome } from './types/rules.js';

const MOST_REQUESTS = 100;

export function readRules(text: string): RuleSet {
  return parseRules(toText(text, "The rules' text"));
}

export async function checkRules(store: RuleStore, text: string): Promise<RuleCheck> {
  try {
    const { set, slips } = inspectRules(toText(text, "The rules' text"));
    if (slips.length > 0) throw new InvalidRulesError(slips);
    const warnings = await store.check(set);
    return { valid: true, rules: set.rules.map(({ name }) => name), problems: [], warnings };
  } catch (error) {
    if (!(error instanceof InvalidRulesError)) throw error;
    return { valid: false, rules: [], problems: [...error.problems], warnings: [] };
  }
}

export async function testRules(store: RuleStore, test: RuleTest): Promise<RuleTestOutcome[]> {
  checkOptionNames(test, ['text', 'requests', 'app'], 'testRules');
  return runRules(test.text === undefined ? await store.list() : [{ name: null, set: readRules(test.text) }], test);
}

/** A dry run of several sets. It needs no registry. */
export function runRules(
  sets: readonly { name: string | null; set: RuleSet }[],
  { requests, app }: Omit<RuleTest, 'text'>,
): RuleTestOutcome[] {
  if (!Array.isArray(requests) || requests.length === 0 || requests.length > MOST_REQUESTS) {
    throw new TypeError(`requests must be a list of 1 to ${MOST_REQUESTS} requests; got ${describe(requests)}`);
  }
  requests.forEach(checkSample);
  if (app !== undefined) checkTyped(app, 'app');
  return dryRunSets(
    sets.map(({ set }) => set),
    requests,
    app,
  )
    .flatMap((outcomes, index) => outcomes.map((outcome) => ({ set: sets[index]!.name, ...outcome })))
    .sort((a, b) => a.request - b.request);
}

export function toRuleSetEntry({ name, version, set, appliedAt, appliedBy }: StoredRules): RuleSetEntry {
  const apps = toList(set.apps ?? '*');
  return {
    name,
    version,
    apps: apps.includes('*') ? '*' : [...apps],
    rules: set.rules.map((rule) => rule.name),
    text: set.text,
    appliedAt: appliedAt.toISOString(),
    appliedBy,
  };
}
