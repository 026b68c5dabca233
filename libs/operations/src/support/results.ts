import type { Count, Time } from '../types/common.js';

/** Counting stops here. */
export const MOST_COUNTED = 10_000;

export function toTime(milliseconds: number): Time {
  return new Date(milliseconds).toISOString();
}

/** `counted` comes from a count that stops one past `most`. */
export function toCount(counted: number, most = MOST_COUNTED): Count {
  return { value: Math.min(counted, most), exact: counted <= most };
}

export function hitRateOf(hits: number, misses: number): number | null {
  return hits + misses === 0 ? null : hits / (hits + misses);
}
