import { type Counters, digest, messageOf, performance, Routine, type TrackerDefinition } from '@keytracker/core';
import { codeOf } from '../connection/failures.js';
import type { Member } from '../member.js';
import type { ManagedSchema } from '../schema/managed-schema.js';
import { HISTORY_PRUNE_BATCH, pruneHistory, publishRelease, report, type Totals } from './sql/reports.js';

const INTERVAL_MS = 5000;
/** For a process whose counts stand still. */
const IDLE_INTERVAL_MS = 120_000;
/** A missing privilege, or a table that a publication keeps from being changed. Neither passes by itself. */
const LASTING_CODES = ['42501', '55000'];

export interface ReleasedTracker extends TrackerDefinition {
  readonly parents: readonly string[];
}

/** Tells the registry what this process runs and how it fares, and keeps the history within its bounds. */
export class ProcessReports {
  readonly #schema: ManagedSchema;
  readonly #member: Member;
  readonly #trackers: string;
  readonly #release: string;
  readonly #counters: () => Counters;
  /** A new one may be a new registry. */
  readonly #epoch: () => string | undefined;
  readonly #warn: (message: string) => void;
  readonly #reporting = new Routine(() => this.#report());
  readonly #pruning = new Routine(() => this.#prune());
  #acknowledged: Totals | undefined;
  #reportedAt = -Infinity;
  #reportedIn: string | undefined;

  constructor(
    schema: ManagedSchema,
    member: Member,
    trackers: readonly ReleasedTracker[],
    counters: () => Counters,
    epoch: () => string | undefined,
    warn: (message: string) => void,
  ) {
    this.#schema = schema;
    this.#member = member;
    this.#trackers = JSON.stringify(trackers);
    this.#release = digest(this.#trackers);
    this.#counters = counters;
    this.#epoch = epoch;
    this.#warn = warn;
  }

  /** Reports now, and from then on. Never rejects: the follower says where the registry is out of reach. */
  start(): Promise<void> {
    return this.#reporting.run();
  }

  startLater(): void {
    this.#reporting.plan(INTERVAL_MS);
  }

  /** A process that has never reached the registry does not try now. */
  async flush(): Promise<void> {
    void this.#pruning.stop();
    if (this.#acknowledged !== undefined) await this.#reporting.run();
  }

  async stop(): Promise<void> {
    await Promise.all([this.#reporting.stop(), this.#pruning.stop()]);
  }

  async #report(): Promise<number> {
    const { hits, misses, writes, invalidations } = this.#counters();
    const totals: Totals = [hits, Object.values(misses).reduce((sum, count) => sum + count), writes, invalidations];
    const epoch = this.#epoch();
    const isSame = epoch === this.#reportedIn && totals.every((total, index) => total === this.#acknowledged?.[index]);
    if (isSame && performance.now() - this.#reportedAt < IDLE_INTERVAL_MS) return INTERVAL_MS;
    try {
      const statement = report(this.#member, this.#release, totals, this.#acknowledged ?? [0, 0, 0, 0]);
      const known = await this.#schema.runInBackground(statement);
      this.#acknowledged = totals;
      if (!known) await this.#schema.runInBackground(publishRelease(this.#member.app, this.#release, this.#trackers));
      [this.#reportedAt, this.#reportedIn] = [performance.now(), epoch];
      void this.#pruning.run();
    } catch {
      // The next report brings these counts too.
    }
    return INTERVAL_MS;
  }

  async #prune(): Promise<number | undefined> {
    const pruned = await this.#schema.runInBackground(pruneHistory).catch((error: Error) => {
      if (!LASTING_CODES.includes(codeOf(error) ?? '')) return;
      const cause = messageOf(error.cause);
      this.#warn(`The history grows, as it cannot be pruned: ${cause}. Run keytracker migrate, and check the grants`);
    });
    return pruned === HISTORY_PRUNE_BATCH ? 0 : undefined;
  }
}
