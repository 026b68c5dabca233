import type { Duration } from './types/common.js';
import type * as I from './types/invalidations.js';
import type * as K from './types/keys.js';
import type * as R from './types/rules.js';
import type * as S from './types/status.js';

export interface OperationsOptions {
  /** A `postgres://` URL. Default: the variable `KEYTRACKER_URL`. */
  registry?: string;
  /** Default: `'keytracker'`. */
  schema?: string;
  /** Who acts, for the history: `'ada via console'`. The host and the pid are added. */
  actor: string;
  /** For one statement. Default: `'15s'`. */
  timeout?: Duration;
}

/**
 * What operators can ask and do, from the registry alone. It connects on first use. Results are plain JSON. Every
 * method checks its input at run time, so a request's parsed body can be passed on; `toFailure` describes what it throws.
 */
export declare class Operations {
  constructor(options: OperationsOptions);
  /** The same connections under another name. Closing either closes both. */
  as(actor: string): Operations;
  migrate(): Promise<{ applied: string[] }>;
  status(): Promise<S.Status>;
  activity(query?: S.ActivityQuery): Promise<S.Activity>;
  trackers(): Promise<S.TrackerSummary[]>;
  keys(query: K.KeysQuery): Promise<K.KeyPage & { trackers: string[] }>;
  searchKeys(query: K.SearchQuery): Promise<K.KeyPage>;
  explain(key: string): Promise<K.Explanation>;
  preview(input: I.InvalidationInput): Promise<I.Preview>;
  /** Resolves once every process has confirmed or lost its lease. */
  invalidate(input: I.InvalidationInput, hooks?: I.InvalidateHooks): Promise<I.Receipt>;
  history(query?: I.HistoryQuery): Promise<I.HistoryPage>;
  historyAfter(position: number, filter?: I.HistoryFilter): Promise<I.HistoryTail>;
  /** The next 1,000, soonest first. */
  schedules(): Promise<I.ScheduleEntry[]>;
  /** Throws `not-found` where it is not pending. */
  cancelSchedule(id: string): Promise<void>;
  /** Latest first. */
  drift(query?: { app?: string; limit?: number }): Promise<S.DriftEntry[]>;
  sweep(onProgress?: (pruned: S.SweepReport['pruned']) => void): Promise<S.SweepReport>;
  ruleSets(): Promise<R.RuleSetEntry[]>;
  /** Newest first. */
  ruleVersions(name: string): Promise<R.RuleSetEntry[]>;
  /** Invalid rules are a result here, not an error. */
  checkRules(text: string): Promise<R.RuleCheck>;
  /** `set` is `null` where the rules came from `text`. */
  testRules(test: R.RuleTest): Promise<(R.RuleOutcome & { set: string | null })[]>;
  /** With `ifVersion` (0 for a new set), throws `conflict` where somebody else has changed it. */
  applyRules(name: string, text: string, options?: { ifVersion?: number }): Promise<R.AppliedRules>;
  /** Throws `not-found` where there is no such set. */
  removeRules(name: string): Promise<void>;
  close(): Promise<void>;
}
