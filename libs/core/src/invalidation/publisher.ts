import type { Follower } from '../log/follower.js';
import type { Commit, LogRegistry } from '../log/log-registry.js';
import { performance } from '../support/time.js';
import type { Appender, Committed } from './appender.js';
import type { Confirmations } from './confirmations.js';
import type { InvalidationRequest } from './outbox.js';

export interface Publication {
  readonly commits: readonly Committed[];
  /** Resolves once every process has it or has lost its lease. */
  confirmed(): Promise<unknown>;
}

interface PublisherParts {
  readonly registry: Pick<LogRegistry, 'schedule' | 'noteWait'>;
  readonly follower: Pick<Follower, 'sync'>;
  readonly appender: Pick<Appender, 'append'>;
  readonly confirmations: Pick<Confirmations, 'wait'>;
}

/** Puts a request into the log, or among the schedules. */
export class Publisher {
  readonly #parts: PublisherParts;
  /** Calls that shared a commit share its wait. */
  readonly #waits = new WeakMap<Commit['head'], Promise<void>>();

  constructor(parts: PublisherParts) {
    this.#parts = parts;
  }

  /** Resolves once it is committed and this process has it. */
  async publish(request: InvalidationRequest): Promise<Publication> {
    const commits = request.schedule
      ? [await this.#schedule(request)]
      : await this.#parts.appender.append(request.targets);
    let confirmed: Promise<unknown> | undefined;
    return {
      commits,
      confirmed: () =>
        (confirmed ??=
          commits.length === 1 ? this.#wait(commits[0]!) : Promise.all(commits.map((commit) => this.#wait(commit)))),
    };
  }

  #wait(commit: Commit): Promise<void> {
    let waiting = this.#waits.get(commit.head);
    if (waiting === undefined) {
      const began = performance.now();
      waiting = this.#parts.confirmations
        .wait(commit)
        .then(() => this.#parts.registry.noteWait(commit, performance.now() - began));
      this.#waits.set(commit.head, waiting);
    }
    return waiting;
  }

  async #schedule({ schedule, targets }: InvalidationRequest): Promise<Committed> {
    const commit = await this.#parts.registry.schedule(schedule!.id, schedule!.at, targets);
    // A failed read drops the lease, and the next one that succeeds brings the schedule.
    await this.#parts.follower.sync().catch(() => undefined);
    return { ...commit, moves: [] };
  }
}
