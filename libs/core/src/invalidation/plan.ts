import { randomUUID } from 'node:crypto';
import { isDate } from 'node:util/types';
import type { InvalidateKeysOptions } from '../api/invalidation-options.js';
import { toVariantPairs } from '../entries/address.js';
import { makeTarget, patternsOf, type Qualifiers, type Target } from '../log/target.js';
import { compileKeyFilter, respellPatterns, urlSpellings } from '../patterns/index.js';
import { describe } from '../support/describe.js';
import { LIMITS } from '../support/limits.js';
import { toChoice, toFlag, toList, toName } from '../support/options.js';
import { exceedsBytes } from '../support/text.js';
import type { InvalidationRequest } from './outbox.js';
import { toTextFilter, toValueFilter } from './value-filter.js';

export const WAIT_OPTION_NAMES = ['wait', 'reason'];
export const INVALIDATE_OPTION_NAMES = [...WAIT_OPTION_NAMES, 'at', 'mode', 'apps', 'soft', 'transaction'];
export const INVALIDATE_KEYS_OPTION_NAMES = [
  ...INVALIDATE_OPTION_NAMES,
  'value',
  'text',
  'createdAfter',
  'createdBefore',
  'variant',
];

const LONGEST_REASON = 1024;

export type Named = Pick<Target, 'kind' | 'subject'>;

export function patternSubject(patterns: string | readonly string[]): Named {
  return { kind: 'pattern', subject: JSON.stringify(compileKeyFilter(patterns).patterns) };
}

/** Checks the options, and makes one target for each subject and app. `cache` narrows them to one named cache. */
export function planInvalidation(
  subjects: readonly Named[],
  options: InvalidateKeysOptions,
  cache?: string,
): InvalidationRequest {
  toChoice(options.wait ?? 'all', ['all', 'commit'], 'wait');
  const qualifiers = toQualifiers(options, cache);
  const reason = toReason(options.reason);
  const apps = toApps(options.apps ?? '*');
  const targets: Target[] = [];
  for (const { kind, subject } of subjects.flatMap(inEverySpelling)) {
    for (const app of apps) targets.push(makeTarget({ kind, subject, app, qualifiers, reason }));
  }
  if (options.at === undefined) return { targets };
  return { targets, schedule: { id: randomUUID(), at: Math.max(0, toTime(options.at, 'at')) } };
}

/** As further rows of the usual kinds, so that every release and every subscriber reads them alike. */
function inEverySpelling(named: Named): Named[] {
  const { kind, subject } = named;
  if (kind === 'tracker') return [named];
  if (kind === 'key') {
    const keys = urlSpellings(subject).filter((key) => !exceedsBytes(key, LIMITS.keyBytes));
    return keys.map((key) => ({ kind, subject: key }));
  }
  const respelled = respellPatterns(patternsOf(named));
  return respelled === undefined ? [named] : [named, patternSubject(respelled)];
}

function toQualifiers(options: InvalidateKeysOptions, cache: string | undefined): Qualifiers {
  const { mode = 'strict', variant, value, text, createdAfter, createdBefore } = options;
  const soft = toFlag(options.soft, 'soft');
  return {
    reference: toChoice(mode, ['strict', 'reference'], 'mode') === 'reference' || undefined,
    soft: soft || undefined,
    cache,
    variant: variant === undefined ? undefined : toVariantPairs(variant),
    value: value === undefined ? undefined : toValueFilter(value),
    createdAfter: createdAfter === undefined ? undefined : toTime(createdAfter, 'createdAfter'),
    createdBefore: createdBefore === undefined ? undefined : toTime(createdBefore, 'createdBefore'),
    text: text === undefined ? undefined : toTextFilter(text),
  };
}

export function toApps(apps: string | readonly string[]): (string | undefined)[] {
  const names = toList(apps);
  if (names.length === 0) throw new TypeError(`apps must name at least one app, or be '*' for all`);
  return names.includes('*') ? [undefined] : [...new Set(names)].map((name) => toName(name, 'Each of apps'));
}

/** A long reason is cut: refusing the invalidation over it would leave stale data. */
function toReason(reason: string | undefined): string | undefined {
  if (reason === undefined || typeof reason === 'string') return reason?.slice(0, LONGEST_REASON);
  throw new TypeError(`reason must be a string; got ${describe(reason)}`);
}

function toTime(date: Date, option: string): number {
  if (isDate(date) && !Number.isNaN(date.getTime())) return date.getTime();
  throw new TypeError(`${option} must be a valid Date; got ${describe(date)}`);
}
