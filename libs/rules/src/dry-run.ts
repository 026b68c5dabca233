import { checkOptionNames, describe, toList } from '@keytracker/core';
import { compileDocument, documentOf } from './compiling/rule-set.js';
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
  /** What was left out, and why. */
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
  const set = compileDocument(documentOf(rules));
  const views = toList(requests).map(toView);
  if (options.app !== undefined && set.apps?.includes(options.app) === false) return [];
  const marks = new Set<string | undefined>([undefined]);
  return views.flatMap((view, request) =>
    set.rules.flatMap((rule) => {
      const hits = concernsOf([rule], view).flatMap((concern) => hitsOf(concern, view));
      const inTurn = hits.filter(({ step }) => marks.has(step?.needs));
      for (const { step } of inTurn) marks.add(step?.leaves);
      return hits.length === 0 ? [] : { request, ...outcomeOf(hits, inTurn) };
    }),
  );
}

function toView(request: RuleRequest): RequestView {
  if (typeof (request?.originalUrl ?? request?.url) === 'string') return new RequestView(request);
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
