import type { Role } from './workload.js';

/** What a worker is started with. */
export interface Assignment {
  readonly role: Role;
  /** Names its history files. Each start of a role gets a new one. */
  readonly process: string;
  readonly seed: number;
  readonly historyDirectory: string;
  readonly registryUrl: string;
  readonly originUrl: string;
  readonly redisUrl: string;
  /** `redisUrl` is one node of a Cluster. */
  readonly cluster: boolean;
  readonly skewMs: number;
  readonly pace: Pace;
}

export interface Pace {
  /** Between one pass over the keys and the next. */
  readonly pauseMs: number;
  /** Whole requests cost far more than a pass, and follow only one pass in this many. */
  readonly passesARound: number;
}

export type Command =
  | { readonly type: 'block'; readonly ms: number }
  | { readonly type: 'skew'; readonly ms: number }
  | { readonly type: 'overflow-window' }
  | { readonly type: 'overflow-links' }
  | { readonly type: 'large-schedule' }
  | { readonly type: 'exit' }
  | { readonly type: 'close' };

/** Paces the run. The verdict comes from the history alone. */
export interface Progress {
  reads: number;
  /** When its latest hit began. */
  hitAt: number;
  /** When its latest invalidation that waited for the other processes began. */
  invalidatedAt: number;
  commandsDone: number;
}
