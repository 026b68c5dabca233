import { LimitExceededError } from '@keytracker/core';
import type { SequenceStep } from '@keytracker/registry';
import type { CompiledRule } from '../compiling/rule-set.js';
import type { RuleTarget } from '../rule.js';
import type { Captures } from './capture.js';
import type { RequestView } from './request-view.js';

const TOO_DEAR = 'a condition is too dear to evaluate on this request, so it counts as holding, whatever it captures';
const TOO_MANY =
  'the request has more than the limit of 1,000 values, or is too dear to spell out, so wildcards stand in';
/** What spelling a destination out costs, in steps of an expression. */
const STEPS_PER_DESTINATION = 1_000;
const STEPS_PER_CHARACTER = 4;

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
  /** What was left out or widened, and why. */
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
  const { captures, assumed, shared, overflowed } = rule.sources[index]!.match(request);
  const fires = rule.sequence === undefined || index === rule.sources.length - 1;
  const afford = (found: Captures): boolean => {
    const steps = stepsOf(rule, found);
    const affordable = steps <= request.effort.allowance;
    request.effort.charge(affordable ? steps : rule.destinations.length * STEPS_PER_DESTINATION);
    return affordable;
  };
  const hits: Hit[] = [];
  for (const found of captures) {
    if ((hits.length > 0 && request.effort.spent) || !afford(found)) break;
    hits.push(hitOf(concern, found, fires, assumed ? [TOO_DEAR] : []));
  }
  if (!overflowed && hits.length === captures.length) return hits;
  return [...hits, hitOf(concern, afford(shared) ? shared : new Map(), fires, [TOO_MANY])];
}

export function distinctTargets(targets: readonly RuleTarget[]): RuleTarget[] {
  return [...new Map(targets.map((target) => [JSON.stringify(target), target])).values()];
}

function hitOf({ rule, index }: Concern, captures: Captures, fires: boolean, problems: string[]): Hit {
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

function stepsOf({ destinations, sequence }: CompiledRule, captures: Captures): number {
  const digested = sequence === undefined ? 0 : [...captures.values()].reduce((sum, { text }) => sum + text.length, 0);
  const spelled = destinations.reduce((sum, destination) => sum + destination.lengthWith(captures), 0);
  return destinations.length * STEPS_PER_DESTINATION + spelled * STEPS_PER_CHARACTER + digested;
}
