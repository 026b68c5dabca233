import type { DefinitionChange, Param } from '@keytracker/core';
import type { Count, Duration, Time } from './common.js';

export interface ProcessName {
  id: string;
  app: string;
  host: string;
  pid: number;
}

export interface ProcessStatus extends ProcessName {
  /** `lapsed`: it has no lease, so it serves no hits and nobody waits for it. */
  state: 'current' | 'behind' | 'lapsed';
  joinedAt: Time;
  leaseMs: number;
  /** 0 once it has lapsed. */
  leaseLeftMs: number;
  /** What it has reported of the log; `null` before its first read in this epoch. */
  position: number | null;
  /** Where an invalidation concerns it: how many positions it is behind, and the age of the oldest such. */
  lag: number;
  lagMs: number;
  /** It has a lease, and has been behind for longer than a healthy process takes. */
  holdingUp: boolean;
}

/** The processes of one app on one host, and the invalidations that had to wait for them. */
export interface HoldUp {
  app: string;
  host: string;
  times: number;
  longestMs: number;
  lastAt: Time;
}

export interface AppStatus {
  name: string;
  /** Whether any of its processes holds a lease. */
  running: boolean;
  lastSeenAt: Time | null;
  processes: ProcessStatus[];
  /** Over the last five minutes. `hitRate` is from 0 to 1, and `null` without reads. */
  hits: number;
  misses: number;
  hitRate: number | null;
  /** Invalidations whose dead entries may still take room in its stores. No read depends on it. */
  unswept: Count;
}

export interface Status {
  /** `host:port/database`, never the password. */
  registry: string;
  schema: string;
  now: Time;
  position: number;
  /** The registry was restarted or restored just now, and invalidations wait for the leases from before. */
  settling: boolean;
  apps: AppStatus[];
  /** Of the last hour, the most frequent first. */
  holdUps: HoldUp[];
  schedules: number;
  /** Invalidations that wait in the registry's own outbox for a running app to deliver them. */
  outbox: Count;
  /** Postgres's estimates, which cost nothing on large tables. */
  estimates: { entries: number; links: number };
}

export interface ActivityQuery {
  /** Default: all apps together, and the tools. */
  app?: string;
  /** Up to `'7d'`. Default: `'15m'`. */
  range?: Duration;
}

export interface ActivityPoint {
  /** The start of the bucket. */
  at: Time;
  hits: number;
  misses: number;
  hitRate: number | null;
  writes: number;
  /** Calls that were made, whatever they covered. */
  invalidations: number;
}

export interface Activity {
  stepMs: number;
  /** Oldest first, without gaps, at most about 180. The last is still filling. */
  points: ActivityPoint[];
}

export interface TrackerVersion {
  params: Param[];
  /** `null` where it links every key. */
  keys: string[] | null;
  /** The apps that have ever published this version, and those that run it now. */
  apps: string[];
  runningApps: string[];
}

export interface TrackerSummary {
  name: string;
  /** Those that run come first, then the newest. */
  versions: TrackerVersion[];
  /** Names. Apps find them by calling `parents` with sample arguments, so one that depends on the values may be missing. */
  parents: string[];
}

export interface TrackerFinding {
  tracker: string;
  kind: DefinitionChange['kind'] | 'removed';
  breaking: boolean;
  message: string;
  /** Those that run the definition from before. */
  apps: string[];
}

export interface TrackerCheck {
  /** No finding is breaking. */
  ok: boolean;
  findings: TrackerFinding[];
  /** The trackers that no app runs yet. */
  added: string[];
  /** The apps that it was compared with. */
  apps: string[];
}

export interface DriftEntry {
  app: string;
  key: string;
  trackers: string[];
  times: number;
  firstAt: Time;
  lastAt: Time;
}

export interface SweepReport {
  /** Rows that this call removed from the registry. */
  pruned: { entries: number; log: number; history: number };
  /** Only an app can sweep its own stores. */
  apps: Pick<AppStatus, 'name' | 'running' | 'unswept'>[];
}
