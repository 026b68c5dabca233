import type { Schedule } from '../api/invalidation-options.js';
import type { Stamp } from '../entries/stamp.js';
import type { LogRow, Target } from './target.js';

/** The newest rows of one sort, oldest first. Those up to `floor` were too many, or are pruned. */
export interface LogSlice {
  readonly rows: readonly LogRow[];
  readonly floor: number;
}

/** One snapshot of the log, for one app. */
export interface LogPage {
  readonly head: Stamp;
  readonly exact: LogSlice;
  readonly patterns: LogSlice;
  /** The registry's clock, read while it answered. */
  readonly now: number;
  /** The earliest pending schedule that reaches this app, or `Infinity`. */
  readonly nextScheduleAt: number;
  readonly outboxPending: boolean;
}

export interface Commit {
  readonly head: Stamp;
  /** No lease that was granted before the commit outlasts it by more than this. */
  readonly longestLease: number;
}

export interface Appended extends Commit {
  readonly at: number;
  /** For each target, the latest position that its row may have had before. The targets took the last positions. */
  readonly previous: readonly number[];
}

export interface Lookup {
  readonly head: Stamp;
  /** Rows up to this position may be pruned. */
  readonly horizon: number;
  readonly rows: readonly LogRow[];
}

export interface ListenerCallbacks {
  /** With the new position, where one is known. */
  wake(position: number | undefined): void;
  /** The connection broke. */
  lost(): void;
  /** It could not connect. */
  failed(error: unknown): void;
}

/**
 * The registry's log and leases, as one member sees them. Each call settles within the registry's timeout, and
 * rejects with `RegistryUnavailableError` or `ConfigurationError`.
 */
export interface LogRegistry {
  /** Commits a new lease and the position applied, and fires the schedules that are due. Gives the epoch. */
  renew(applied: Stamp | undefined): Promise<string>;
  /** Commits the position alone. `false` where the last renewal is not known for that epoch. */
  confirm(applied: Stamp): Promise<boolean>;
  /** The rows after `after`; all of them where that is of another epoch. */
  read(after: Stamp | undefined, limits: { exact: number; patterns: number }): Promise<LogPage>;
  /** Commits the targets, which are distinct, at consecutive positions. */
  append(targets: readonly Target[]): Promise<Appended>;
  /** The position that every other process with a lease has applied. */
  progress(): Promise<Stamp>;
  /** Notes for operators how long a commit's wait took. It returns at once, and the note may be lost. */
  noteWait(commit: Commit, milliseconds: number): void;
  /** The rows after `position` for these keys and tracker ids, for this app. */
  lookUp(subjects: readonly string[], position: number): Promise<Lookup>;
  /** Stores a schedule, unless `id` is pending already, and takes a position so that processes can confirm it. */
  schedule(id: string, at: number, targets: readonly Target[]): Promise<Commit>;
  schedules(): Promise<Schedule[]>;
  cancelSchedule(id: string): Promise<boolean>;
  /** Starts to listen for notifications, unless it does already. Best effort: it never rejects. */
  listen(callbacks: ListenerCallbacks): Promise<void>;
  leave(): Promise<void>;
}
