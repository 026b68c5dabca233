import { randomUUID } from 'node:crypto';
import type { InvalidationHandler, SubscribeOptions, Subscription } from '../api/subscription.js';
import type { Stamp } from '../entries/stamp.js';
import type { Events } from '../events/reporter.js';
import { Confirmations, needsOf } from '../invalidation/confirmations.js';
import { toApps } from '../invalidation/plan.js';
import type { Follower } from '../log/follower.js';
import type { LogRegistry } from '../log/log-registry.js';
import type { LogView } from '../log/log-view.js';
import { EVERYBODY, routeOf } from '../log/route.js';
import type { Settings } from '../settings/settings.js';
import { describe, messageOf } from '../support/describe.js';
import { toMilliseconds } from '../support/duration.js';
import { ClosedError } from '../support/errors.js';
import { checkOptionNames, toCount, toName } from '../support/options.js';
import { Routine } from '../support/routine.js';
import { clearTimeout, performance, setTimeout } from '../support/time.js';
import { atMost, deferred, LONGEST_TIMER_MS } from '../support/waiting.js';
import { batchOf } from './batch.js';
import { keepClaim } from './claim.js';
import type { Backlog, Consumer, SubscriptionRegistry } from './subscription-registry.js';

const SHORTEST_TERM_MS = 5000;
const LARGEST_BATCH = 10_000;
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 30_000;
/** How long a handler has to end once its signal has aborted. */
const ABORT_GRACE_MS = 1000;

interface SubscriberParts {
  readonly settings: Pick<Settings, 'lease' | 'pollInterval'>;
  readonly subscriptions: SubscriptionRegistry;
  readonly registry: Pick<LogRegistry, 'progress'>;
  readonly follower: Pick<Follower, 'sync' | 'stayAlert'>;
  readonly view: Pick<LogView, 'stamp' | 'hasApplied'>;
  readonly reporter: Events;
}

/** One process's part in a subscription: it hands the log to the handler for as long as it holds the claim. */
export class Subscriber implements Subscription {
  readonly #parts: SubscriberParts;
  readonly #registry: SubscriptionRegistry;
  readonly #consumer: Consumer;
  readonly #handler: InvalidationHandler;
  readonly #apps: readonly string[] | undefined;
  readonly #batchSize: number;
  readonly #timeout: number;
  readonly #confirmations: Confirmations;
  readonly #routine = new Routine(() => this.#attempt());
  /** The last claim that this process got, and the place that it has reached. */
  #held: { at: number; through: Stamp } | undefined;
  /** Of the handler that is running, which may be one that was given up. */
  #controller: AbortController | undefined;
  #failures = 0;
  #closing: Promise<void> | undefined;

  constructor(parts: SubscriberParts, name: string, handler: InvalidationHandler, options: SubscribeOptions) {
    checkOptionNames(options, ['apps', 'batchSize', 'timeout'], 'subscribe');
    if (typeof handler !== 'function') throw new TypeError(`subscribe takes a function; got ${describe(handler)}`);
    const term = Math.max(parts.settings.lease, SHORTEST_TERM_MS);
    this.#consumer = { name: toName(name, "A subscription's name"), id: randomUUID(), term };
    const apps = toApps(options.apps ?? '*').filter((app) => app !== undefined);
    this.#apps = apps.length === 0 ? undefined : apps;
    this.#batchSize = toCount(options.batchSize ?? 100, 'batchSize');
    if (this.#batchSize > LARGEST_BATCH) throw new TypeError('batchSize must be at most 10,000');
    this.#timeout = Math.min(toMilliseconds(options.timeout ?? '30s', 'timeout'), LONGEST_TIMER_MS);
    this.#parts = parts;
    this.#registry = parts.subscriptions;
    this.#handler = handler;
    this.#confirmations = new Confirmations(parts.registry);
    void this.#routine.run();
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    const stopped = this.#routine.stop();
    this.#controller?.abort(new ClosedError('The subscription was closed'));
    this.#confirmations.abandon();
    await stopped;
    await Promise.all([this.#confirmations.stop(), this.#release()]);
  }

  async #attempt(): Promise<number> {
    try {
      const pause = await this.#consume();
      this.#failures = 0;
      return pause;
    } catch (error) {
      const cause = messageOf(error).replace(/\p{Cc}/gu, ' ');
      const message = `The subscription ${describe(this.#consumer.name)} failed, and will try again: ${cause}`;
      if (!this.#routine.stopped) this.#parts.reporter.emit({ type: 'warning', message });
      // Another process may fare better.
      await this.#release();
      return Math.min(FIRST_RETRY_MS * 2 ** this.#failures++, LONGEST_RETRY_MS);
    }
  }

  /** Gives the pause before the next round. */
  async #consume(): Promise<number> {
    const { view, follower, settings } = this.#parts;
    const at = performance.now();
    const before = this.#held;
    if (before !== undefined) follower.stayAlert();
    // The process then polls the log, so an idle subscription asks the registry only to renew its claim.
    const idle = before !== undefined && isSame(before.through, view.stamp);
    if (idle && at - before.at < this.#consumer.term / 3) return settings.pollInterval;

    const backlog = await this.#registry.claim(this.#consumer, this.#apps, this.#batchSize);
    this.#held = backlog && { at, through: backlog.head };
    if (backlog === undefined || this.#routine.stopped) return this.#consumer.term / 5;
    const due = backlog.lost || backlog.rows.length > 0;
    if (due) await this.#deliver(backlog);
    if (due || !isSame(backlog.head, before?.through)) await this.#registry.keep(this.#consumer, backlog.head);
    return due ? 0 : settings.pollInterval;
  }

  async #deliver(backlog: Backlog): Promise<void> {
    const { view, follower } = this.#parts;
    // A process that still served the old value would refill whatever the handler purges. A failed read drops our lease.
    const applied = view.hasApplied(backlog.head) ? undefined : follower.sync().catch(() => undefined);
    const needs = backlog.lost
      ? [{ route: EVERYBODY, position: backlog.head.position }]
      : needsOf(backlog.rows.map((row) => ({ route: routeOf(row), position: row.position })));
    await Promise.all([applied, this.#confirmations.wait(backlog, needs)]);

    const renewedAt = performance.now();
    const kept = await this.#registry.keep(this.#consumer);
    if (!kept || this.#routine.stopped) throw new Error('its claim ran out before the batch was handed over');
    const controller = new AbortController();
    const giveUp = (why: string): void => controller.abort(new Error(why));
    const stopKeeping = keepClaim(this.#registry, this.#consumer, renewedAt, () => giveUp('its claim ran out'));
    const timer = setTimeout(() => giveUp(`the handler did not finish within ${this.#timeout} ms`), this.#timeout);
    try {
      await this.#handle(backlog, controller);
    } finally {
      clearTimeout(timer);
      await stopKeeping();
    }
  }

  async #handle(backlog: Backlog, controller: AbortController): Promise<void> {
    const { signal } = (this.#controller = controller);
    const aborted = deferred();
    signal.addEventListener('abort', () => aborted.resolve());
    const handling = (async () => this.#handler(batchOf(backlog, signal)))().finally(() => {
      if (this.#controller === controller) this.#controller = undefined;
    });
    await Promise.race([handling, aborted.promise.then(() => atMost(ABORT_GRACE_MS, handling))]);
    // A handler that returns because it was told to stop has not done its work.
    signal.throwIfAborted();
  }

  /** While a handler still runs, the claim is left to run out. */
  async #release(): Promise<void> {
    const held = this.#held !== undefined;
    this.#held = undefined;
    if (held && this.#controller === undefined) await this.#registry.release(this.#consumer).catch(() => undefined);
  }
}

function isSame(a: Stamp, b: Stamp | undefined): boolean {
  return a.epoch === b?.epoch && a.position === b.position;
}
