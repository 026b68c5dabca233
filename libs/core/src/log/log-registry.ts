import type { Schedule } from '../api/invalidation-options.js';
import type { Stamp } from '../entries/stamp.js';
import type { Route } from './route.js';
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
  /** For each name that was committed and not yet heard, its rows from the start. */
  readonly earlier: readonly LogSlice[];
  /** Where the epochs ended whose entries count as this one's, once it is no longer `undecided`. */
  readonly ancestors: readonly Stamp[];
  readonly undecided: boolean;
  /** For a reader of another epoch: where the last one ended, if this is the same server with the same data. */
  readonly previous: Stamp | undefined;
  /** The registry's clock, read while it answered. */
  readonly now: number;
  /** The earliest schedule that concerns this member, or `Infinity` where none is due within its lease. */
  readonly nextScheduleAt: number;
  readonly outboxPending: boolean;
}

export interface BeatRequest {
  /** Renews the lease, records `applied` and `names`, and fires some of what is due. Without it, the beat only reads. */
  readonly turn: number | undefined;
  readonly applied: Stamp | undefined;
  readonly interests: { readonly names: readonly string[]; readonly heard: number; readonly committed: number };
  readonly limits: { readonly exact: number; readonly patterns: number };
}

export interface Beat {
  /** The rows after `applied`; all of them where that is of another epoch. It may be from before the renewal's commit. */
  readonly page: LogPage;
  readonly renewal: Renewal | undefined;
}

export interface Renewal {
  readonly epoch: string;
  /** The lease in milliseconds, which the registry may have cut short. */
  readonly granted: number;
  /** The registry had no record of the member. */
  readonly joined: boolean;
}

/** A process with a lease that has not confirmed a position. */
export interface Latecomer {
  readonly app: string;
  readonly host: string;
  readonly pid: number;
  readonly position: number;
}

export interface Progress {
  readonly epoch: string;
  /** For each route, the position that its other members with a lease have applied, and some that are `behind`. */
  readonly routes: readonly { readonly position: number; readonly late: readonly Latecomer[] }[];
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
  /** Whether a notification would come for each row that concerns this member. */
  readonly notifies: boolean;
  /** Whether it can send a member less than every row. An older schema cannot. */
  routes(): Promise<boolean>;
  beat(request: BeatRequest): Promise<Beat>;
  /** Commits the position alone. `false` where the last renewal is not known for that epoch. */
  confirm(applied: Stamp): Promise<boolean>;
  /** Commits the targets, which are distinct, at consecutive positions. */
  append(targets: readonly Target[]): Promise<Appended>;
  progress(routes: readonly (Route & { readonly behind?: number })[]): Promise<Progress>;
  /** Notes for operators how long a commit's wait took, and for whom. It returns at once, and the note may be lost. */
  noteWait(commit: Commit, milliseconds: number, latecomers: readonly Latecomer[]): void;
  /** The rows after `position` for these keys and tracker ids, for this app. */
  lookUp(subjects: readonly string[], position: number): Promise<Lookup>;
  /** Stores a schedule, unless `id` is pending already, and takes a position so that processes can confirm it. */
  schedule(id: string, at: number, targets: readonly Target[]): Promise<Commit>;
  schedules(): Promise<Schedule[]>;
  cancelSchedule(id: string): Promise<boolean>;
  /** Starts to listen for notifications, unless it does already. Best effort: it never rejects. */
  listen(callbacks: ListenerCallbacks): Promise<void>;
  /** Ends the lease, unless a later turn has renewed it. */
  giveUp(turn: number): Promise<void>;
  /** As `giveUp`, for a process that is ending: the message is on its way when this returns, or never will be. */
  sayGoodbye(turn: number): void;
  leave(): Promise<void>;
}
