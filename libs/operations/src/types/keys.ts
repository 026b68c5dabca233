import type { PageQuery, Time, TrackerRef } from './common.js';
import type { DriftEntry } from './status.js';
import type { HistoryEntry } from './invalidations.js';

export interface AppKey {
  app: string;
  key: string;
}

export interface KeyPage {
  keys: AppKey[];
  /** `null` at the end. One call reads a bounded number of rows, so a page may be short or empty and still have a next. */
  next: string | null;
}

export interface KeysQuery extends TrackerRef, PageQuery {
  app?: string;
}

export interface SearchQuery extends PageQuery {
  /** Key patterns. One that starts with literal text is answered from an index; `*text*` reads key after key. */
  patterns: string | readonly string[];
  app?: string;
}

export interface ExplainedEntry {
  app: string;
  /** The named cache, or `''`. */
  cache: string;
  variant: Record<string, string>;
  /**
   * `soft`: expired by a soft invalidation, and may serve under grace.
   * `unknown`: an invalidation came later that only the app can judge, by the value or by what the entry was built from.
   */
  state: 'live' | 'invalidated' | 'soft' | 'expired' | 'unknown';
  /** The position of the invalidation that gave it this state. */
  because: number | null;
  /** Ids, such as `User(42)`. `keys` and `invalidate` take them as `tracker`. */
  trackers: string[];
  /** Invalidations after this position count against it. */
  position: number;
  createdAt: Time;
  /** With its grace. */
  expiresAt: Time;
  /** It was built from other entries. */
  derived: boolean;
  /** Their keys; `null` where they are too many for the registry to list. */
  sources: string[] | null;
}

export interface Explanation {
  key: string;
  /** One for each app, named cache and variant; at most 100 an app. */
  entries: ExplainedEntry[];
  /** Apps that held it lately and no longer do, with the trackers that it had there. */
  former: { app: string; trackers: string[]; removedAt: Time }[];
  /** The latest 20 that named the key, matched it, or named one of its trackers. Newest first. */
  invalidations: HistoryEntry[];
  drift: DriftEntry[];
  /** Sentences to show: what the registry cannot know here. */
  notes: string[];
}
