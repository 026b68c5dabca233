import type { Stamp } from '../entries/stamp.js';
import type { Events } from '../events/reporter.js';
import type { Settings } from '../settings/settings.js';
import { RegistryUnavailableError } from '../support/errors.js';
import { Routine } from '../support/routine.js';
import { performance } from '../support/time.js';
import { atMost } from '../support/waiting.js';
import { type Instant, instant, type Lease } from './lease.js';
import type { ListenerCallbacks, LogRegistry } from './log-registry.js';
import type { LogView } from './log-view.js';
import type { RegistryClock } from './registry-clock.js';

/** How long a read waits for a renewal before it goes to the origin. */
const BRIEF_WAIT_MS = 500;
/** A process that is further behind skips ahead, and asks the registry about its older entries. */
const MOST_EXACT_ROWS = 5000;

interface FollowerParts {
  readonly settings: Pick<Settings, 'pollInterval' | 'windowSize'>;
  readonly registry: Pick<LogRegistry, 'renew' | 'confirm' | 'read' | 'listen'>;
  readonly view: Pick<LogView, 'stamp' | 'apply'>;
  readonly lease: Lease;
  readonly clock: Pick<RegistryClock, 'observe'>;
  readonly reporter: Events;
}

/** Tails the log, reports the position applied, and keeps the lease. */
export class Follower {
  onOutboxPending: () => void = () => {};
  /** Where this process's own append will end if nobody else's comes first. It applies that without a read. */
  expectedPosition: number | undefined;
  readonly #parts: FollowerParts;
  readonly #routine = new Routine(() => this.#attempt());
  /** The last renewal. It counts once a read of the log has followed it. */
  #renewal: { sent: Instant; epoch: string; reported: Stamp | undefined } | undefined;
  #failure: Error | undefined;
  /** Reads do not wait for a registry that has just failed them. */
  #struggling = false;
  #sharedWait: Promise<boolean> | undefined;
  #readAt = -Infinity;
  #announcedHeld = false;
  #firstListening: Promise<void> | undefined;

  constructor(parts: FollowerParts) {
    this.#parts = parts;
  }

  get lag(): number {
    return performance.now() - this.#readAt;
  }

  /** Rejects where the first read of the log fails, and goes on trying. */
  async start(): Promise<void> {
    await this.sync();
    await this.#firstListening;
  }

  /** Reads the log to its end, in an attempt that begins after this call. */
  async sync(): Promise<void> {
    const askedAt = performance.now();
    await this.#routine.run();
    if (this.#readAt >= askedAt) return;
    throw this.#failure ?? new RegistryUnavailableError('The client has stopped following the registry');
  }

  /** Whether the lease is held, after a brief wait for one shared renewal where it has lapsed. */
  async holdsLease(): Promise<boolean> {
    if (this.#parts.lease.isHeld()) return true;
    if (this.#struggling || this.#routine.stopped) return false;
    await (this.#sharedWait ??= this.#awaitRenewal());
    return this.#parts.lease.isHeld();
  }

  async stop(): Promise<void> {
    const stopped = this.#routine.stop();
    this.#parts.lease.drop();
    await stopped;
  }

  async #awaitRenewal(): Promise<boolean> {
    const { lease } = this.#parts;
    let waiting = true;
    const renewing = async (): Promise<void> => {
      // More than one round is needed where a schedule is about to fire.
      do await this.#routine.run();
      while (waiting && !lease.isHeld() && this.#failure === undefined && !this.#routine.stopped);
    };
    await atMost(BRIEF_WAIT_MS, renewing());
    waiting = false;
    this.#sharedWait = undefined;
    this.#struggling = !lease.isHeld();
    return !this.#struggling;
  }

  async #attempt(): Promise<number> {
    const { lease, reporter, settings } = this.#parts;
    try {
      await this.#cycle();
      this.#failure = undefined;
      if (lease.isHeld()) this.#struggling = false;
    } catch (error) {
      // The registry may be gone for good, and whatever replaces it knows nothing of this lease.
      lease.drop();
      this.#renewal = undefined;
      // One broken connection is no outage: the next attempt gets a fresh one at once.
      const first = this.#failure === undefined;
      this.#failure = error as Error;
      if (first) return 0;
      this.#struggling = true;
      reporter.emit({ type: 'registry-error', operation: 'following the log', error });
    }
    const held = this.#failure === undefined;
    if (held !== this.#announcedHeld) reporter.emit({ type: 'lease', held: (this.#announcedHeld = held) });
    return held ? Math.max(0, Math.min(settings.pollInterval, lease.untilSchedule())) : settings.pollInterval;
  }

  async #cycle(): Promise<void> {
    const { registry, view, lease } = this.#parts;
    const age = performance.now() - (this.#renewal?.sent.monotonic ?? -Infinity);
    if (!lease.isHeld() || age > lease.duration / 3) await this.#renew();
    await this.#read();
    if (view.stamp !== this.#renewal?.reported) await this.#report();
    const listening = registry.listen(this.#callbacks);
    this.#firstListening ??= listening;
  }

  async #renew(): Promise<void> {
    const sent = instant();
    const reported = this.#parts.view.stamp;
    this.#renewal = { sent, reported, epoch: await this.#parts.registry.renew(reported) };
  }

  async #report(): Promise<void> {
    const renewal = this.#renewal;
    const applied = this.#parts.view.stamp!;
    const confirmed = renewal?.reported?.epoch === applied.epoch && (await this.#parts.registry.confirm(applied));
    if (confirmed) renewal.reported = applied;
    else await this.#renew();
  }

  async #read(): Promise<void> {
    const { registry, view, lease, clock, settings } = this.#parts;
    const after = view.stamp;
    const sentAt = performance.now();
    const limits = { exact: Math.min(settings.windowSize, MOST_EXACT_ROWS), patterns: settings.windowSize };
    const page = await registry.read(after, limits);
    if (page.head.epoch === after?.epoch && page.head.position < after.position) {
      // The next renewal reports our position, which makes the registry begin a new epoch.
      throw new RegistryUnavailableError('The registry has gone back in time');
    }
    clock.observe(page.now, sentAt, performance.now());
    view.apply(page);
    lease.pauseAt(sentAt, page.nextScheduleAt - page.now);
    if (this.#renewal?.epoch === page.head.epoch && !this.#routine.stopped) lease.extend(this.#renewal.sent);
    else lease.drop();
    this.#readAt = sentAt;
    if (page.outboxPending) this.onOutboxPending();
  }

  readonly #callbacks: ListenerCallbacks = {
    wake: (position) => {
      const known =
        position !== undefined && [this.#parts.view.stamp?.position, this.expectedPosition].includes(position);
      if (!known) void this.#routine.run();
    },
    lost: () => {
      this.#parts.lease.drop();
      void this.#routine.run();
    },
    failed: (error) => this.#parts.reporter.emit({ type: 'registry-error', operation: 'listening', error }),
  };
}
