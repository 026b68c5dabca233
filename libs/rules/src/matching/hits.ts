import { LimitExceededError } from '@keytracker/core';
import type { SequenceStep } from '@keytracker/registry';
import type { CompiledRule } from '../compiling/rule-set.js';
import type { RuleTarget } from '../rule.js';
import type { Captures } from './capture.js';
import type { RequestView } from './request-view.js';

/** A source that a request concerns, by its place in its rule. */
export interface Concern {
  readonly rule: CompiledRule;
  readonly index: number;
}

/** One way in which a request matches a source. */
export interface Hit extends Concern {
  /** For a sequence: the targets count only if this came in its turn. */
  readonly step: SequenceStep | undefined;
  readonly targets: readonly RuleTarget[];
  /** What was left out, and why. */
  readonly problems: readonly string[];
}

export function concernsOf(rules: readonly CompiledRule[], request: RequestView): Concern[] {
  const concerns: Concern[] = [];
  for (const rule of rules) {
    for (const [index, source] of rule.sources.entries()) if (source.concerns(request)) concerns.push({ rule, index });
  }
  return concerns;
}

export function hitsOf(concern: Concern, request: RequestView): Hit[] {
  const { rule, index } = concern;
  const { captures, overflowed } = rule.sources[index]!.match(request);
  const fires = rule.sequence === undefined || index === rule.sources.length - 1;
  const hits = captures.map((found) => hitOf(concern, found, fires));
  return overflowed ? [...hits, overflowOf(concern, fires)] : hits;
}

export function distinctTargets(targets: readonly RuleTarget[]): RuleTarget[] {
  return [...new Map(targets.map((target) => [JSON.stringify(target), target])).values()];
}

function hitOf({ rule, index }: Concern, captures: Captures, fires: boolean): Hit {
  const problems: string[] = [];
  const targets = (fires ? rule.destinations : []).flatMap((destination, place) => {
    try {
      return destination.targets(captures);
    } catch (error) {
      if (!(error instanceof LimitExceededError)) throw error;
      problems.push(
        `destination ${place + 1} is skipped: its captures make it longer than anything that can be cached`,
      );
      return [];
    }
  });
  return { rule, index, step: rule.sequence?.stepFor(index, captures), targets: distinctTargets(targets), problems };
}

function overflowOf({ rule, index }: Concern, fires: boolean): Hit {
  const widened = (fires ? rule.destinations : []).map((destination) => destination.widened());
  const outcome = fires && !widened.includes(undefined) ? 'wildcards stand in for them' : 'the rest are skipped';
  const problems = [`the request has more than the limit of 1,000 values, so ${outcome}`];
  return { rule, index, step: undefined, targets: widened.filter((target) => target !== undefined), problems };
}
