import { checkOptionNames, describe, LimitExceededError, toList } from '@keytracker/core';
import { compileDocument, documentOf } from './compiling/rule-set.js';
import { Effort } from './matching/effort.js';
import { concernsOf, distinctTargets, type Hit, hitsOf } from './matching/hits.js';
import { RequestView } from './matching/request-view.js';
import type { Rule, RuleRequest, RuleSet, RuleTarget } from './rule.js';

/** What one request does to one rule that it matches. */
export interface RuleOutcome {
  /** The request's index, where several were given. */
  request: number;
  rule: string;
  /** `false` for a step that does not complete its sequence. */
  fires: boolean;
  /** For a sequence, the steps that the request matches, counted from 1. */
  steps?: number[];
  /** What is invalidated. For a last step that came out of turn, what would have been. */
  targets: RuleTarget[];
  /** What was left out or widened, and why. */
  problems: string[];
}

/**
 * Which rules would these requests fire, on what? It needs no registry and changes nothing. Several requests count
 * as coming in order, within every window. With `app`, a set that is narrowed to other apps fires nothing.
 */
export function dryRun(
  rules: RuleSet | readonly Rule[],
  requests: RuleRequest | readonly RuleRequest[],
  options: { app?: string } = {},
): RuleOutcome[] {
  checkOptionNames(options, ['app'], 'dryRun');
  return tryRules(rules, requests, options.app);
}

/** For a server: however many sets and requests there are, they share the effort of one request. */
export function dryRunSets(sets: readonly RuleSet[], requests: readonly RuleRequest[], app?: string): RuleOutcome[][] {
  const effort = new Effort();
  return sets.map((set) => tryRules(set, requests, app, effort));
}

function tryRules(
  rules: RuleSet | readonly Rule[],
  requests: RuleRequest | readonly RuleRequest[],
  app: string | undefined,
  effort?: Effort,
): RuleOutcome[] {
  const set = compileDocument(documentOf(rules));
  const views = toList(requests).map((request) => toView(request, effort));
  if (app !== undefined && set.apps?.includes(app) === false) return [];
  const marks = new Set<string | undefined>([undefined]);
  return views.flatMap((view, request) => {
    if (effort?.spent)
      throw new LimitExceededError('These requests are too dear to try together. Try fewer or shorter ones');
    return set.rules.flatMap((rule) => {
      const hits = concernsOf([rule], view).flatMap((concern) => hitsOf(concern, view));
      const inTurn = hits.filter(({ step }) => marks.has(step?.needs) || marks.has(step?.sequence));
      for (const { step } of inTurn) marks.add(step?.leaves);
      return hits.length === 0 ? [] : { request, ...outcomeOf(hits, inTurn) };
    });
  });
}

function toView(request: RuleRequest, effort: Effort | undefined): RequestView {
  if (typeof (request?.originalUrl ?? request?.url) === 'string') return new RequestView(request, effort);
  throw new TypeError(`dryRun takes a request such as { method: 'POST', url: '/bids' }; got ${describe(request)}`);
}

function outcomeOf(hits: readonly Hit[], inTurn: readonly Hit[]): Omit<RuleOutcome, 'request'> {
  const { name, sequence } = hits[0]!.rule;
  const firing = inTurn.filter(({ index }) => sequence === undefined || index === sequence.steps.length - 1);
  return {
    rule: name,
    fires: firing.length > 0,
    ...(sequence && { steps: [...new Set(hits.map(({ index }) => index + 1))] }),
    targets: distinctTargets((firing.length > 0 ? firing : hits).flatMap(({ targets }) => targets)),
    problems: [...new Set(hits.flatMap(({ problems }) => problems))],
  };
}
