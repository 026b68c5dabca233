import type { Events } from '../events/reporter.js';
import type { Settings } from '../settings/settings.js';
import { RegistryUnavailableError } from '../support/errors.js';
import { Routine } from '../support/routine.js';
import { performance, sleep } from '../support/time.js';
import { atMost } from '../support/waiting.js';
import type { Beats } from './beats.js';
import type { Followed, Interests } from './interests.js';
import type { Lease } from './lease.js';
import type { ListenerCallbacks, LogRegistry } from './log-registry.js';
import type { LogView } from './log-view.js';

/** How long a read waits for a renewal before it goes to the origin. */
const BRIEF_WAIT_MS = 500;
const ALERT_MS = 3000;
/** No notification announces an outbox's rows, so even a process with a long lease looks this often. */
const IDLE_POLL_MS = 1300;
/** While a schedule is due and another process is firing it. */
const SHORTEST_PAUSE_MS = 5;
const MOST_BEATS = 5;

interface FollowerParts {
  readonly settings: Pick<Settings, 'pollInterval' | 'alwaysPolls'>;
  readonly registry: Pick<LogRegistry, 'listen' | 'notifies'>;
  readonly beats: Beats;
  readonly view: Pick<LogView, 'stamp' | 'lastNews'>;
  readonly interests: Pick<Interests, 'want' | 'hears' | 'names' | 'isLearning'>;
  readonly lease: Pick<Lease, 'isHeld' | 'untilSchedule' | 'drop'>;
  readonly reporter: Events;
}

/** Decides when to beat: for a notification, for a caller who waits, and to keep the lease. */
export class Follower {
  onOutboxPending: () => void = () => {};
  /** Where this process's own append will end if nobody else's comes first. It applies that without a read. */
  expectedPosition: number | undefined;
  readonly #parts: FollowerParts;
  readonly #routine = new Routine(() => this.#attempt());
  #failure: Error | undefined;
  #failures = 0;
  /** Reads do not wait for a registry that has just failed them. */
  #struggling = false;
  #sharedWait: Promise<boolean> | undefined;
  /** The wait for that many names, which callers share. */
  #following: { readonly count: number; readonly done: Promise<void> } | undefined;
  /** Something other than the timer wants the next attempt. */
  #asked = false;
  #alertUntil = -Infinity;
  /** A position that was read and not reported, as it held nothing for this process. */
  #unreported: number | undefined;
  #announcedHeld = false;
  #firstListening: Promise<void> | undefined;

  constructor(parts: FollowerParts) {
    this.#parts = parts;
  }

  get lag(): number {
    return performance.now() - this.#parts.beats.readAt;
  }

  /** Rejects where the first read of the log fails, and goes on trying. */
  async start(): Promise<void> {
    await this.sync();
    await this.#firstListening;
  }

  /** Reads the log to its end, in an attempt that begins after this call. */
  async sync(): Promise<void> {
    const askedAt = performance.now();
    await this.#ask();
    if (this.#parts.beats.readAt >= askedAt) return;
    throw this.#failure ?? new RegistryUnavailableError('The client has stopped following the registry');
  }

  /** Whether the lease is held, after a brief wait for one shared renewal where it has lapsed. */
  async holdsLease(): Promise<boolean> {
    if (this.#parts.lease.isHeld()) return true;
    if (this.#struggling || this.#routine.stopped) return false;
    await (this.#sharedWait ??= this.#awaitRenewal());
    return this.#parts.lease.isHeld();
  }

  /** Has the registry tell this process of these trackers' names from now on. Waits briefly for that, and never rejects. */
  async follow(followed: readonly Followed[]): Promise<void> {
    const { interests } = this.#parts;
    if (followed.every((one) => interests.hears(one))) return;
    for (const one of followed) interests.want(one);
    if (this.#struggling) return;
    const count = interests.names.length;
    if (this.#following?.count !== count) {
      const done: Promise<void> = atMost(BRIEF_WAIT_MS, this.#ask()).then(() => {
        if (this.#following?.done === done) this.#following = undefined;
      });
      this.#following = { count, done };
    }
    await this.#following.done;
  }

  /** Polls for a while, for what no notification announces. */
  stayAlert(): void {
    this.#alertUntil = performance.now() + ALERT_MS;
  }

  async stop(): Promise<void> {
    const stopped = this.#routine.stop();
    this.#parts.beats.forfeit();
    await stopped;
    this.#parts.beats.forfeit();
  }

  #ask(): Promise<void> {
    this.#asked = true;
    return this.#routine.run();
  }

  async #awaitRenewal(): Promise<boolean> {
    const { lease } = this.#parts;
    let waiting = true;
    const goesOn = (): boolean => waiting && !lease.isHeld() && this.#failure === undefined && !this.#routine.stopped;
    const renewing = async (): Promise<void> => {
      // More than one round is needed where a schedule is firing.
      for (await this.#ask(); goesOn(); await this.#ask()) await sleep(SHORTEST_PAUSE_MS);
    };
    await atMost(BRIEF_WAIT_MS, renewing());
    waiting = false;
    this.#sharedWait = undefined;
    this.#struggling = !lease.isHeld();
    return !this.#struggling;
  }

  async #attempt(): Promise<number> {
    const { lease, beats, reporter, settings } = this.#parts;
    const asked = this.#asked;
    this.#asked = false;
    try {
      const isDue = !lease.isHeld() || beats.untilRenewal <= 0 || this.lag > IDLE_POLL_MS;
      if (asked || isDue || this.#polls()) await this.#cycle(asked);
      this.#failure = undefined;
      this.#failures = 0;
      if (lease.isHeld()) this.#struggling = false;
    } catch (error) {
      // The registry may be gone for good, and whatever replaces it knows nothing of this lease.
      beats.forfeit();
      this.#failure = error as Error;
      // One broken connection is no outage: the next attempt gets a fresh one at once.
      if (++this.#failures === 1) return 0;
      if (this.#failures === 2 && beats.readAt > -Infinity) void beats.giveUp();
      this.#struggling = true;
      reporter.emit({ type: 'registry-error', operation: 'following the log', error });
    }
    const held = this.#failure === undefined;
    if (held !== this.#announcedHeld) reporter.emit({ type: 'lease', held: (this.#announcedHeld = held) });
    if (!held) return settings.pollInterval;
    return Math.max(SHORTEST_PAUSE_MS, Math.min(settings.pollInterval, lease.untilSchedule(), beats.untilRenewal));
  }

  #polls(): boolean {
    const { settings, registry, interests } = this.#parts;
    return settings.alwaysPolls || !registry.notifies || interests.isLearning || performance.now() < this.#alertUntil;
  }

  async #cycle(asked: boolean): Promise<void> {
    const { registry, beats, view } = this.#parts;
    const { lastNews } = view;
    // A process that could renew and not read would hold up every invalidation.
    if (this.#failures > 1) await beats.beat(false);
    for (let count = 0; count < MOST_BEATS && !this.#routine.stopped; count++) {
      if ((await beats.beat(true)).outboxPending) this.onOutboxPending();
      if (beats.isUnfinished) continue;
      // Rows that came unannounced: notifications may be getting lost.
      if (view.lastNews !== lastNews && !asked && !this.#asked) this.stayAlert();
      const isAwaited = asked || count > 0 || view.lastNews !== lastNews || this.#polls();
      this.#unreported = beats.hasReported || isAwaited ? undefined : view.stamp!.position;
      if (beats.hasReported || !isAwaited || (await beats.confirm())) break;
    }
    const listening = registry.listen(this.#callbacks);
    this.#firstListening ??= listening;
  }

  readonly #callbacks: ListenerCallbacks = {
    wake: (position) => {
      const known =
        position !== undefined && [this.#parts.view.stamp?.position, this.expectedPosition].includes(position);
      if (!known || position === this.#unreported) void this.#ask();
    },
    lost: () => {
      this.#parts.lease.drop();
      void this.#ask();
    },
    failed: (error) => this.#parts.reporter.emit({ type: 'registry-error', operation: 'listening', error }),
  };
}
