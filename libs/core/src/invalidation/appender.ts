import type { Events } from '../events/reporter.js';
import type { Follower } from '../log/follower.js';
import type { Appended, Commit, LogRegistry } from '../log/log-registry.js';
import type { LogView } from '../log/log-view.js';
import type { Clock } from '../log/registry-clock.js';
import { makeTarget, rowOf, type Target } from '../log/target.js';
import type { Settings } from '../settings/settings.js';
import { messageOf } from '../support/describe.js';
import { RegistryUnavailableError } from '../support/errors.js';
import { Routine } from '../support/routine.js';
import { chunked, type Deferred, deferred } from '../support/waiting.js';

const BATCH_SIZE = 2000;
/** Past this many, one invalidation of everything stands in for them all. */
const MOST_UNDELIVERED = 100_000;
const EVERYTHING = makeTarget({
  kind: 'pattern',
  subject: '["*"]',
  app: undefined,
  qualifiers: {},
  reason: 'too many invalidations waited for the registry',
});

export interface Committed extends Commit {
  /** This call's part of the commit. */
  readonly targets: readonly Target[];
  /** The rows that only this call moved. */
  readonly moves: readonly { position: number; previous: number }[];
}

interface Call {
  readonly outcome: Deferred<Committed>;
  readonly targets: readonly Target[];
}

interface AppenderParts {
  readonly settings: Pick<Settings, 'pollInterval'>;
  readonly registry: Pick<LogRegistry, 'append'>;
  readonly follower: Pick<Follower, 'sync' | 'expectedPosition' | 'stayAlert'>;
  readonly view: Pick<LogView, 'stamp' | 'applyOwn' | 'hasApplied' | 'addUndelivered' | 'forgetUndelivered'>;
  readonly clock: Clock;
  readonly reporter: Events;
}

/** Commits invalidations, in batches that concurrent calls share, and keeps those that fail until they succeed. */
export class Appender {
  readonly #parts: AppenderParts;
  readonly #routine = new Routine(() => this.#sendBatch());
  readonly #retrier = new Routine(() => this.#retry());
  #calls: Call[] = [];
  readonly #undelivered = new Map<string, Target>();

  constructor(parts: AppenderParts) {
    this.#parts = parts;
  }

  get undelivered(): number {
    return this.#undelivered.size;
  }

  /** Resolves once the targets are committed and this process has applied them. */
  async append(targets: readonly Target[]): Promise<Committed[]> {
    try {
      return await this.#commit(targets);
    } catch (error) {
      this.#keep(targets);
      throw new RegistryUnavailableError(
        `${messageOf(error)}. The invalidation is applied in this process, and is retried until the registry takes it`,
        { cause: error },
      );
    }
  }

  /** Makes one last attempt at what is undelivered. */
  async stop(): Promise<void> {
    if (this.#undelivered.size > 0) await this.#retrier.run();
    await this.#retrier.stop();
    await this.#routine.stop();
    if (this.#undelivered.size === 0) return;
    const message = `closed with ${this.#undelivered.size} invalidation(s) that the registry never took: they are lost`;
    this.#parts.reporter.emit({ type: 'warning', message });
  }

  #commit(targets: readonly Target[]): Promise<Committed[]> {
    const calls = chunked(distinct(targets), BATCH_SIZE).map((part) => ({
      targets: part,
      outcome: deferred<Committed>(),
    }));
    this.#calls.push(...calls);
    void this.#routine.run();
    return Promise.all(calls.map((call) => call.outcome.promise));
  }

  async #sendBatch(): Promise<undefined> {
    let size = 0;
    const fitting = this.#calls.findIndex((call) => (size += call.targets.length) > BATCH_SIZE);
    const calls = this.#calls.splice(0, fitting === -1 ? Infinity : fitting);
    if (calls.length === 0) return;
    const targets = distinct(calls.flatMap((call) => call.targets));
    this.#parts.follower.expectedPosition = (this.#parts.view.stamp?.position ?? 0) + targets.length;
    try {
      void this.#finish(calls, targets, await this.#parts.registry.append(targets));
    } catch (error) {
      // Those behind would only wait for the same failure.
      for (const call of [...calls, ...this.#calls.splice(0)]) call.outcome.reject(error);
    }
    this.#parts.follower.expectedPosition = undefined;
    if (this.#calls.length > 0) void this.#routine.run();
  }

  async #finish(calls: readonly Call[], targets: readonly Target[], appended: Appended): Promise<void> {
    const { head, at, previous, longestLease } = appended;
    const first = head.position - targets.length + 1;
    const { view } = this.#parts;
    view.applyOwn(
      targets.map((target, index) => rowOf(target, first + index, at)),
      head,
    );
    // A subscriber may be waiting for this process to report its own rows.
    this.#parts.follower.stayAlert();
    try {
      if (!view.hasApplied(head)) await this.#parts.follower.sync().catch(() => this.#parts.follower.sync());
    } catch (error) {
      for (const call of calls) call.outcome.reject(error);
      return;
    }
    const rows = new Map(targets.map(({ id }, n) => [id, { position: first + n, previous: previous[n]!, callers: 0 }]));
    for (const call of calls) for (const { id } of call.targets) rows.get(id)!.callers++;
    for (const call of calls) {
      const moves = call.targets.map(({ id }) => rows.get(id)!).filter((row) => row.callers === 1);
      call.outcome.resolve({ head, longestLease, targets: call.targets, moves });
    }
  }

  #keep(targets: readonly Target[]): void {
    const { view, clock, settings } = this.#parts;
    let kept = targets;
    if (this.#undelivered.has(EVERYTHING.id) || this.#undelivered.size + targets.length > MOST_UNDELIVERED) {
      this.#undelivered.clear();
      view.forgetUndelivered();
      kept = [EVERYTHING];
    }
    // Copies, so that a retry that is under way does not count as delivering a later call for the same target.
    for (const target of kept) this.#undelivered.set(target.id, { ...target });
    view.addUndelivered(kept.map((target) => rowOf(target, Infinity, clock.now())));
    this.#retrier.plan(settings.pollInterval);
  }

  async #retry(): Promise<number | undefined> {
    try {
      for (const targets of chunked([...this.#undelivered.values()], BATCH_SIZE)) {
        await this.#commit(targets);
        for (const target of targets)
          if (this.#undelivered.get(target.id) === target) this.#undelivered.delete(target.id);
      }
    } catch (error) {
      this.#parts.reporter.emit({ type: 'registry-error', operation: 'retrying invalidations', error });
    }
    if (this.#undelivered.size > 0) return this.#parts.settings.pollInterval;
    this.#parts.view.forgetUndelivered();
    return undefined;
  }
}

function distinct(targets: readonly Target[]): readonly Target[] {
  return targets.length === 1 ? targets : [...new Map(targets.map((target) => [target.id, target])).values()];
}
