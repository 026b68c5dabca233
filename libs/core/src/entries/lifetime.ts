import type { LifetimeOptions } from '../api/cache-options.js';
import type { Entry, Lifetime } from './entry.js';
import { toMilliseconds } from '../support/duration.js';
import { toProbability } from '../support/options.js';

export const LIFETIME_OPTION_NAMES = [
  'ttl',
  'minTtl',
  'refreshProbability',
  'staleWhileRevalidate',
  'staleIfError',
] as const satisfies readonly (keyof LifetimeOptions)[];

/** `LifetimeOptions`, checked and in milliseconds. */
export type LifetimePlan = { readonly [Name in keyof LifetimeOptions]: number | undefined };

export function toLifetimePlan(options: LifetimeOptions): LifetimePlan {
  const duration = (name: Exclude<keyof LifetimeOptions, 'refreshProbability'>): number | undefined =>
    options[name] === undefined ? undefined : toMilliseconds(options[name], name, { allowZero: name !== 'ttl' });
  const { refreshProbability } = options;
  const plan = {
    ttl: duration('ttl'),
    minTtl: duration('minTtl'),
    refreshProbability:
      refreshProbability === undefined ? undefined : toProbability(refreshProbability, 'refreshProbability'),
    staleWhileRevalidate: duration('staleWhileRevalidate'),
    staleIfError: duration('staleIfError'),
  };
  if ((plan.minTtl ?? 0) > (plan.ttl ?? Infinity)) {
    throw new TypeError(`minTtl (${plan.minTtl} ms) must not be longer than ttl (${plan.ttl} ms)`);
  }
  return plan;
}

/** `plan`, with what it leaves open taken from `defaults`. */
export function withDefaults(plan: LifetimePlan, defaults: LifetimePlan): LifetimePlan {
  return Object.fromEntries(LIFETIME_OPTION_NAMES.map((name) => [name, plan[name] ?? defaults[name]]));
}

export function startLifetime(
  plan: LifetimePlan,
  bounds: { ttl: number; maxTtl: number },
  startedAt: number,
  now: number,
): Lifetime {
  // Grace counts toward maxTtl, so a ttl that nobody chose leaves room for it.
  const grace = Math.min(Math.max(plan.staleWhileRevalidate ?? 0, plan.staleIfError ?? 0), bounds.maxTtl / 2);
  const ttl = Math.min(plan.ttl ?? Math.min(bounds.ttl, bounds.maxTtl - grace), bounds.maxTtl);
  const room = bounds.maxTtl - ttl;
  // Whole milliseconds are far quicker to write and read as JSON. Each is rounded the way that can only cost a hit.
  return {
    startedAt: Math.floor(startedAt),
    createdAt: Math.ceil(now),
    refreshAt: Math.floor(now + Math.min(plan.minTtl ?? ttl, ttl)),
    expiresAt: Math.floor(now + ttl),
    refreshProbability: plan.refreshProbability,
    staleWhileRevalidate: Math.min(plan.staleWhileRevalidate ?? 0, room),
    staleIfError: Math.min(plan.staleIfError ?? 0, room),
  };
}

/** A time rounded down to a number that V8 keeps within its object, at least until 2038. */
export function secondOf(time: number): number {
  return Math.min(Math.floor(time / 1000), 2 ** 31 - 1) | 0;
}

/** Whether it has neither expired nor reached the age for a refresh. */
export function isYoung(entry: Entry, now: number): boolean {
  return entry.softExpiredAt === undefined && (now < entry.refreshSecond * 1000 || now < entry.refreshAt);
}

export function isExpired(entry: Entry, now: number): boolean {
  return now >= entry.expiresAt || entry.softExpiredAt !== undefined;
}

/** Whether an entry has not expired, or did so less than `grace` ago. */
export function isWithinGrace(entry: Entry, grace: number, now: number): boolean {
  return (
    !isExpired(entry, now) || (grace > 0 && now < Math.min(entry.expiresAt, entry.softExpiredAt ?? Infinity) + grace)
  );
}

/** Whether this read of an unexpired entry is one that refetches. */
export function isDueForRefresh(entry: Entry, now: number, random: () => number): boolean {
  if (now < entry.refreshAt) return false;
  return random() < (entry.refreshProbability ?? (now - entry.refreshAt) / (entry.expiresAt - entry.refreshAt));
}
