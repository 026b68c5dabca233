import {
  checkOptionNames,
  type InvalidationRequest,
  type KeyFilter,
  labelOf,
  type Named,
  patternSubject,
  planInvalidation,
  toFlag,
  toList,
} from '@keytracker/core';
import type { OperatorRegistry } from '@keytracker/registry';
import { resolveApps, resolveTracker } from '../catalog/names.js';
import { toDate } from '../support/input.js';
import { toKeyFilter, toTextPatterns } from '../support/typed-text.js';
import type { InvalidationInput, PlannedInvalidation } from '../types/invalidations.js';

const INPUT_NAMES = [
  'tracker',
  'args',
  'unlisted',
  'keys',
  'text',
  'mode',
  'apps',
  'at',
  'soft',
  'reason',
  'everything',
];

/**
 * Keys with nothing in common, that nobody would name. Patterns that match every key match these, however they are
 * spelled. So do those that leave out only a few, such as `?*` or `!otp:*`, which deserve the same care.
 */
const UNRELATED_KEYS = ['/qzx/7w/kj.vb?y=3&f=8/0', 'WJ:91:XQ-p_m:5:ZKVH:246t', '\uFDD1\n\u{10FFFD} '.repeat(8)];

export interface Plan {
  readonly request: InvalidationRequest;
  readonly summary: PlannedInvalidation;
  /** The apps that it reaches, of those that the registry knows. */
  readonly apps: readonly string[];
  readonly subject: { readonly filter: KeyFilter } | { readonly trackerIds: readonly string[] };
}

export async function toPlan(registry: OperatorRegistry, input: InvalidationInput): Promise<Plan> {
  checkOptionNames(input, INPUT_NAMES, 'invalidate');
  const { tracker, args, unlisted, keys, mode = 'strict', reason } = input;
  if (tracker === undefined ? keys === undefined || args !== undefined : keys !== undefined) {
    throw new TypeError('Name either a tracker with its arguments, or key patterns');
  }
  toFlag(input.everything, 'everything');
  const soft = toFlag(input.soft, 'soft');
  const at = input.at === undefined ? undefined : toDate(input.at, 'at');
  const named = input.apps === undefined || toList(input.apps).includes('*') ? undefined : toList(input.apps);
  const filter = keys === undefined ? undefined : toKeyFilter(keys);
  const text = input.text === undefined ? undefined : toTextPatterns(input.text);
  const trackerIds = tracker === undefined ? [] : await resolveTracker(registry, { tracker, args, unlisted });
  const subjects: Named[] = filter
    ? [patternSubject(filter.patterns)]
    : trackerIds.map((subject) => ({ kind: 'tracker', subject }));
  const request = planInvalidation(subjects, { mode, soft, reason, at, apps: named, text: text?.patterns });
  const apps = await resolveApps(registry, named);
  return {
    request,
    apps,
    subject: filter ? { filter } : { trackerIds },
    summary: {
      targets: subjects.map(labelOf),
      ...(text && { text: [...text.patterns] }),
      apps: named ? apps : '*',
      mode,
      soft,
      at: at?.toISOString() ?? null,
      everything:
        filter !== undefined && UNRELATED_KEYS.every((key) => filter.matches(key) && text?.matches(key) !== false),
    },
  };
}
