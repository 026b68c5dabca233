import { addressOf, type Entry, secondOf, type Variant } from '@keytracker/core';
import { randomBytes } from 'node:crypto';

/** An hour ahead of the wall clock, so that a store which mixes the two up shows. */
export function registryNow(): number {
  return Date.now() + 3_600_000;
}

export interface SampleOptions extends Partial<Omit<Entry, 'variant'>> {
  variant?: Variant;
  ttl?: number;
}

export function sampleEntry(key: string, value: unknown, options: SampleOptions = {}): Entry {
  const { cache = '', variant, ttl = 600_000, ...overrides } = options;
  const now = registryNow();
  return {
    ...addressOf(cache, key, variant),
    links: [],
    replay: [],
    sources: { keys: [], links: [] },
    cohort: [],
    startedAt: now,
    createdAt: now,
    refreshAt: now + ttl,
    expiresAt: now + ttl,
    refreshProbability: undefined,
    staleWhileRevalidate: 0,
    staleIfError: 0,
    id: randomBytes(12).toString('base64url'),
    epoch: 'epoch',
    position: 1,
    refreshSecond: secondOf(overrides.refreshAt ?? now + ttl),
    softExpiredAt: undefined,
    marks: 0,
    value,
    bytes: typeof value === 'string' ? value.length : 100,
    frozen: false,
    copier: undefined,
    ...overrides,
  };
}
