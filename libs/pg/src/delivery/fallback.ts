import { performance, sleep } from '@keytracker/core';
import { isOutOfUse, type SqlOutbox } from './sql-outbox.js';

const POLL_MS = 50;
/** Allows for two servers' clocks that run 1% apart, and for timers that fire early. */
const RATE_MARGIN = 1.02;

/**
 * Keeps the promise for a write that this process cannot deliver. Either another process delivers it, or none can, and
 * then the deadline in the registry passes. So its outage holds writes up only until that has happened once.
 */
export class Fallback {
  readonly #outbox: Pick<SqlOutbox, 'progress'>;
  readonly #bound: number;
  /** Since when the database has not said how long it is watched. */
  #blindSince: number | undefined;
  #stopped = false;

  constructor(outbox: Pick<SqlOutbox, 'progress'>, bound: number) {
    this.#outbox = outbox;
    this.#bound = bound;
  }

  /** Resolves once nothing can be served that is older than this call. `inDoubt`: the outbox may not tell all. */
  async outwait(inDoubt: boolean): Promise<void> {
    let progress = await this.#outbox.progress().catch((error: unknown) => {
      // Without an answer, others may still be putting the deadline off. Then only the bound itself can be waited out.
      if (!isOutOfUse(error)) this.#blindSince = undefined;
      return undefined;
    });
    const deadline = this.#deadlineOf(progress?.watchedFor ?? undefined);
    const snapshot = progress?.reported && !inDoubt ? progress.snapshot : undefined;
    while (!this.#stopped && performance.now() < deadline) {
      if (snapshot !== undefined && progress?.reported && progress.delivered) return;
      await sleep(Math.min(POLL_MS, deadline - performance.now()));
      if (snapshot !== undefined) progress = await this.#outbox.progress(snapshot).catch(() => undefined);
    }
  }

  /** The database has answered, so an earlier silence says nothing of the next. */
  noteWatched(): void {
    this.#blindSince = undefined;
  }

  stop(): void {
    this.#stopped = true;
  }

  #deadlineOf(watchedFor: number | undefined): number {
    if (watchedFor === undefined) return (this.#blindSince ??= performance.now()) + this.#bound * RATE_MARGIN;
    this.noteWatched();
    return performance.now() + watchedFor * RATE_MARGIN;
  }
}
