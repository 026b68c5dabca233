import type { JsonValue } from '@keytracker/core';
import type { Count, Duration, Mode, PageQuery, Time, TrackerRef } from './common.js';
import type { AppKey } from './keys.js';
import type { ProcessName } from './status.js';

/** Either `tracker` or `keys`. To flush one app: `{ keys: '*', apps: [name], everything: true }`. */
export interface InvalidationInput extends Partial<TrackerRef> {
  /** Key patterns. */
  keys?: string | readonly string[];
  /** Only values whose text matches these key patterns. */
  text?: string | readonly string[];
  /** `strict`, the default: these keys only. `reference`: these and everything built from them. */
  mode?: Mode;
  /** Default: every app. */
  apps?: readonly string[];
  /** ISO 8601 with a time zone. It is then stored as a schedule. */
  at?: Time;
  soft?: boolean;
  reason?: string;
  /** Must be `true` for `invalidate` to take patterns that match every key. */
  everything?: boolean;
}

export interface PlannedInvalidation {
  /** `User(42)`, or the patterns. Several where apps spell a tracker's arguments differently. */
  targets: string[];
  /** The patterns for the values' text, where there are any. */
  text?: string[];
  apps: string[] | '*';
  mode: Mode;
  soft: boolean;
  at: Time | null;
  /** The patterns match every key. */
  everything: boolean;
}

export interface Preview extends PlannedInvalidation {
  /** The live keys that it hits directly. */
  keys: Count;
  byApp: { app: string; keys: Count }[];
  /** Up to 20 of them. */
  sample: AppKey[];
  /** What `reference` adds: the entries that were, or may have been, built from those keys. Given in both modes. */
  derived: Count;
  /** Sentences to show: what the preview cannot know. */
  notes: string[];
}

export interface Receipt extends PlannedInvalidation {
  position: number;
  scheduleId: string | null;
  waitedMs: number;
  /** Of the processes that it concerns, these have applied it, or have seen the schedule. */
  confirmed: ProcessName[];
  /** These did not answer, and serve no hits until they have caught up. */
  lostLease: ProcessName[];
  /** These closed during the wait. */
  left: ProcessName[];
}

export interface InvalidateHooks {
  /** The invalidation holds from here on, even if nobody waits for it. */
  onCommit?(position: number): void;
  /** About twice a second during a long wait. */
  onWait?(pending: ProcessName[]): void;
}

export interface DescribedTarget {
  kind: 'tracker' | 'key' | 'pattern';
  /** `User(42)`, the key, or the patterns with spaces between. */
  target: string;
  /** `null` for every app. */
  app: string | null;
  mode: Mode;
  soft: boolean;
  /** What narrows it, if anything does. */
  only: {
    cache?: string;
    variant?: Record<string, string>;
    value?: JsonValue;
    text?: readonly string[];
    createdAfter?: Time;
    createdBefore?: Time;
  } | null;
  reason: string | null;
}

export interface HistoryEntry extends DescribedTarget {
  position: number;
  at: Time;
  /** `books (host:pid)`; `null` for the registry itself. */
  actor: string | null;
  /** `null` where nobody waited, or the wait has not been reported yet. */
  waitedMs: number | null;
  /** Some of the processes that kept its commit waiting. */
  heldUpBy: Omit<ProcessName, 'id'>[];
  /** Whether every process that it concerns, and that holds a lease, has applied it by now. */
  delivered: boolean;
}

export interface HistoryFilter {
  /** Only those that reach this app. */
  app?: string;
  /** Text in the target, the reason or the actor, in either case. */
  search?: string;
  since?: Duration;
}

export type HistoryQuery = HistoryFilter & PageQuery;

export interface HistoryPage {
  /** Newest first. */
  entries: HistoryEntry[];
  next: string | null;
  /** The log's position when the page was read: pass it to `historyAfter`. */
  position: number;
}

export interface HistoryTail {
  /** Oldest first, at most 1,000. */
  entries: HistoryEntry[];
  /** Pass it to the next call. */
  position: number;
  /** Some were pruned before they could be read, or the registry was restored to an earlier state. */
  gap: boolean;
}

export interface ScheduleEntry {
  id: string;
  at: Time;
  createdAt: Time;
  actor: string | null;
  /** The first 20, of `size`. */
  targets: DescribedTarget[];
  size: number;
  /** Its time has come and no app has run since. It can no longer be cancelled. */
  due: boolean;
}
