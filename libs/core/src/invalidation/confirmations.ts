import type { Commit, LogRegistry } from '../log/log-registry.js';
import { Routine } from '../support/routine.js';
import { clearTimeout, performance, setTimeout } from '../support/time.js';
import { deferred } from '../support/waiting.js';

/** Allows for a clock that runs up to 1% faster than the registry's. */
const RATE_MARGIN = 1.01;
const LONGEST_PAUSE_MS = 100;

interface Waiter {
  readonly commit: Commit;
  readonly since: number;
  readonly finish: () => void;
}

/** Waits until every other process has applied a commit or lost its lease. All waiters share one poll. */
export class Confirmations {
  readonly #registry: Pick<LogRegistry, 'progress'>;
  readonly #waiters = new Set<Waiter>();
  readonly #routine = new Routine(() => this.#poll());

  constructor(registry: Pick<LogRegistry, 'progress'>) {
    this.#registry = registry;
  }

  /**
   * Never rejects. A lease granted after the commit comes with the commit applied, and those granted before it run
   * out, so waiting for the longest of them is enough even where the registry has stopped answering.
   */
  wait(commit: Commit): Promise<void> {
    const { promise, resolve } = deferred();
    const finish = (): void => {
      clearTimeout(deadline);
      this.#waiters.delete(waiter);
      resolve();
    };
    const waiter = { commit, since: performance.now(), finish };
    const patience = commit.longestLease * RATE_MARGIN;
    // A timer counts from the start of the event loop's turn, so it can fire early.
    const expire = (): void => {
      const left = waiter.since + patience - performance.now();
      if (left > 0) deadline = setTimeout(expire, left);
      else finish();
    };
    let deadline = setTimeout(expire, patience);
    this.#waiters.add(waiter);
    void this.#routine.run();
    return promise;
  }

  stop(): Promise<void> {
    return this.#routine.stop();
  }

  /** Ends every wait unconfirmed, for an owner that will no longer act on them. */
  abandon(): void {
    for (const { finish } of this.#waiters) finish();
  }

  async #poll(): Promise<number | undefined> {
    // Only those who committed before the question was sent: an answer from before a commit says nothing of it.
    const asking = [...this.#waiters];
    if (asking.length === 0) return undefined;
    const reached = await this.#registry.progress().catch(() => undefined);
    let youngest = -Infinity;
    for (const { commit, since, finish } of asking) {
      if (reached?.epoch === commit.head.epoch && reached.position >= commit.head.position) finish();
      else youngest = Math.max(youngest, since);
    }
    if (this.#waiters.size === 0) return undefined;
    return reached === undefined ? LONGEST_PAUSE_MS : Math.min((performance.now() - youngest) / 4, LONGEST_PAUSE_MS);
  }
}
