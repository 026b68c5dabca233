import type { Events } from '../events/reporter.js';
import type { Follower } from '../log/follower.js';
import type { Commit, LogRegistry } from '../log/log-registry.js';
import { routeOf } from '../log/route.js';
import { performance } from '../support/time.js';
import type { Appender, Committed } from './appender.js';
import { type Confirmations, type Need, needsOf } from './confirmations.js';
import type { InvalidationRequest } from './outbox.js';

export interface Publication {
  readonly commits: readonly Committed[];
  /** Resolves once every process that it concerns has it or has lost its lease. */
  confirmed(): Promise<unknown>;
}

interface PublisherParts {
  readonly registry: Pick<LogRegistry, 'schedule' | 'noteWait'>;
  readonly follower: Pick<Follower, 'sync'>;
  readonly appender: Pick<Appender, 'append'>;
  readonly confirmations: Pick<Confirmations, 'wait'>;
  readonly reporter: Pick<Events, 'emit'>;
}

/** Puts a request into the log, or among the schedules. */
export class Publisher {
  readonly #parts: PublisherParts;
  /** Calls that shared a commit and concern the same processes share a wait. */
  readonly #waits = new WeakMap<Commit['head'], Map<string, Promise<void>>>();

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

  #wait(commit: Committed): Promise<void> {
    const { head, targets } = commit;
    const needs = needsOf(targets.map((target) => ({ route: routeOf(target), position: head.position })));
    const routes = needs.map(({ route }) => route.id).join(')');
    const waits = this.#waits.get(head) ?? new Map<string, Promise<void>>();
    if (!waits.has(routes)) this.#waits.set(head, waits.set(routes, this.#confirm(commit, needs)));
    return waits.get(routes)!;
  }

  async #confirm(commit: Commit, needs: readonly Need[]): Promise<void> {
    const { confirmations, registry, reporter } = this.#parts;
    const began = performance.now();
    const latecomers = await confirmations.wait(commit, needs);
    const durationMs = performance.now() - began;
    registry.noteWait(commit, durationMs, latecomers);
    for (const { app, host, pid } of latecomers) reporter.emit({ type: 'held-up', by: { app, host, pid }, durationMs });
  }

  async #schedule({ schedule, targets }: InvalidationRequest): Promise<Committed> {
    const commit = await this.#parts.registry.schedule(schedule!.id, schedule!.at, targets);
    // A failed read drops the lease, and the next one that succeeds brings the schedule.
    await this.#parts.follower.sync().catch(() => undefined);
    return { ...commit, targets, moves: [] };
  }
}
