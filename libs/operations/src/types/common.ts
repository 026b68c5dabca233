/** ISO 8601 in UTC, on the registry's clock. */
export type Time = string;

/** Counting stops at a bound, so that it stays quick. With `exact: false`, read it as "at least". */
export interface Count {
  value: number;
  exact: boolean;
  /** Where it is not exact: about how many there are in all, if a sample can tell. */
  estimate?: number;
}

export interface PageQuery {
  /** From 1 to 1,000. Default: 50. */
  limit?: number;
  /** `next` of the page before. */
  cursor?: string;
}

export type Mode = 'strict' | 'reference';

/** A tracker with its arguments. */
export interface TrackerRef {
  /** A name, `User`; or a whole id, `User(42)`, and then no `args`. */
  tracker: string;
  args?: readonly string[];
  /** Accepts a tracker that no app has published. */
  unlisted?: boolean;
}

/** Loosely given: a `Duration` is milliseconds or text such as `'90s'`, `'2h'`, `'7d'`. */
export type { Duration } from '@keytracker/core';
