import type { Appender } from '../log/appender.js';
import type { Confirmations } from '../log/confirmations.js';
import type { Follower } from '../log/follower.js';
import type { Commit, LogRegistry } from '../ports/log-registry.js';
import type { InvalidationRequest } from '../ports/outbox.js';
import { performance } from '../support/time.js';

export interface Publication {
  readonly commits: readonly (Commit & { readonly moves?: readonly { position: number; previous: number }[] })[];
  /** Resolves once every process has it or has lost its lease. */
  confirmed(): Promise<unknown>;
}

/** Puts a request into the log, or among the schedules. */
export class Publisher {
  readonly #registry: LogRegistry;
  readonly #follower: Follower;
  readonly #appender: Appender;
  readonly #confirmations: Confirmations;
  /** Calls that shared a commit share its wait. */
  readonly #waits = new WeakMap<Commit['head'], Promise<void>>();

  constructor(registry: LogRegistry, follower: Follower, appender: Appender, confirmations: Confirmations) {
    this.#registry = registry;
    this.#follower = follower;
    this.#appender = appender;
    this.#confirmations = confirmations;
  }

  /** Resolves once it is committed and this process has it. */
  async publish(request: InvalidationRequest): Promise<Publication> {
    const commits = request.schedule ? [await this.#schedule(request)] : await this.#appender.append(request.targets);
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
      waiting = this.#confirmations.wait(commit).then(() => this.#registry.noteWait(commit, performance.now() - began));
      this.#waits.set(commit.head, waiting);
    }
    return waiting;
  }

  async #schedule({ schedule, targets }: InvalidationRequest): Promise<Commit> {
    const commit = await this.#registry.schedule(schedule!.id, schedule!.at, targets);
    // A failed read drops the lease, and the next one that succeeds brings the schedule.
    await this.#follower.sync().catch(() => undefined);
    return commit;
  }
}
