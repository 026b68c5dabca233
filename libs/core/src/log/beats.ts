import type { Stamp } from '../entries/stamp.js';
import type { Events } from '../events/reporter.js';
import type { Settings } from '../settings/settings.js';
import { RegistryUnavailableError } from '../support/errors.js';
import { performance } from '../support/time.js';
import { EVERY_TRACKER, type Interests } from './interests.js';
import { type Instant, instant, type Lease } from './lease.js';
import type { LogPage, LogRegistry, Renewal } from './log-registry.js';
import type { LogView } from './log-view.js';
import type { RegistryClock } from './registry-clock.js';

/** Of the lease. At the default lease, this keeps an idle process under one statement a second. */
const RENEW_AFTER = 0.42;
/** A process that is further behind skips ahead, and asks the registry about its older entries. */
const MOST_EXACT_ROWS = 5000;

export interface BeatParts {
  readonly settings: Pick<Settings, 'windowSize' | 'lease'>;
  readonly registry: Pick<LogRegistry, 'routes' | 'beat' | 'confirm' | 'giveUp' | 'sayGoodbye'>;
  readonly view: Pick<LogView, 'stamp' | 'apply'>;
  readonly interests: Interests;
  readonly lease: Lease;
  readonly clock: Pick<RegistryClock, 'observe'>;
  readonly reporter: Pick<Events, 'warnOnce'>;
}

/** A member's exchanges with the registry, and the one place that decides when a renewal gives it the lease. */
export class Beats {
  /** When the last read of the log was sent. */
  readAt = -Infinity;
  readonly #parts: BeatParts;
  #turn = 0;
  /** Renewals up to this turn count for nothing. */
  #voidThrough = 0;
  #renewal: (Renewal & { readonly sent: Instant }) | undefined;
  #reported: Stamp | undefined;
  /** Its entries are of an epoch that the current one may yet inherit. */
  #awaitsDecision = false;

  constructor(parts: BeatParts) {
    this.#parts = parts;
  }

  get untilRenewal(): number {
    const renewal = this.#renewal;
    return renewal === undefined ? 0 : renewal.sent.monotonic + renewal.granted * RENEW_AFTER - performance.now();
  }

  /** Whether the registry has the position applied. */
  get hasReported(): boolean {
    return this.#parts.view.stamp === this.#reported;
  }

  /** Whether another beat would bring the lease, a name or the first report in this epoch. */
  get isUnfinished(): boolean {
    const { lease, interests, view } = this.#parts;
    if (this.#reported?.epoch !== view.stamp?.epoch || interests.isLearning) return true;
    return !lease.isRunning() && !this.#awaitsDecision;
  }

  /** Reads the log, and with `mayRenew` renews the lease where that is due. */
  async beat(mayRenew: boolean): Promise<LogPage> {
    const { registry, view, interests, lease, clock, settings } = this.#parts;
    if (!(await registry.routes())) interests.want(EVERY_TRACKER);
    const applied = view.stamp;
    const { heard, committed } = interests;
    const names = [...interests.names];
    const isDue =
      !lease.isHeld() || this.untilRenewal <= 0 || names.length > committed || this.#reported?.epoch !== applied?.epoch;
    const turn = mayRenew && isDue ? ++this.#turn : undefined;
    const limits = { exact: Math.min(settings.windowSize, MOST_EXACT_ROWS), patterns: settings.windowSize };
    const sent = instant();
    const { page, renewal } = await registry.beat({ turn, applied, interests: { names, heard, committed }, limits });
    if (page.head.epoch === applied?.epoch && page.head.position < applied.position) {
      // The next renewal reports our position, which makes the registry begin a new epoch.
      throw new RegistryUnavailableError('The registry has gone back in time');
    }
    clock.observe(page.now, sent.monotonic, performance.now());
    lease.pauseAt(sent.monotonic, page.nextScheduleAt - page.now);
    // A read that has passed the lease knew of no schedule for a new name. So the name waits until that has fired.
    view.apply(lease.untilSchedule() > 0 ? page : { ...page, earlier: [] });
    this.readAt = sent.monotonic;
    this.#awaitsDecision =
      page.undecided && (this.#awaitsDecision || page.ancestors.some(({ epoch }) => epoch === applied?.epoch));

    // The renewal before this beat has now been followed by a read.
    this.#takeLease(page, renewal?.joined !== true);
    if (renewal !== undefined && turn! > this.#voidThrough) {
      this.#noteRenewal(renewal, sent);
      this.#reported = applied;
      interests.committed = names.length;
      // Where the lease had no gap, nobody has stopped waiting for this process, so this one needs no later read.
      this.#takeLease(page, lease.isRunning());
    }
    return page;
  }

  /** Tells the registry the position applied. `false` where only a renewal can. */
  async confirm(): Promise<boolean> {
    const applied = this.#parts.view.stamp!;
    const confirmed = await this.#parts.registry.confirm(applied);
    this.#reported = confirmed ? applied : undefined;
    return confirmed;
  }

  /** Stops serving. No renewal that has been sent brings the lease back. */
  forfeit(): void {
    this.#parts.lease.drop();
    this.#renewal = undefined;
    this.#voidThrough = this.#turn;
  }

  /** Lets invalidations go on without this process. Never rejects. */
  async giveUp(): Promise<void> {
    this.forfeit();
    await this.#parts.registry.giveUp(++this.#turn).catch(() => undefined);
  }

  sayGoodbye(): void {
    this.forfeit();
    this.#parts.registry.sayGoodbye(++this.#turn);
  }

  #takeLease({ head }: LogPage, counts: boolean): void {
    const { lease } = this.#parts;
    const renewal = this.#renewal;
    if (counts && renewal?.epoch === head.epoch && !this.#awaitsDecision) lease.extend(renewal.sent, renewal.granted);
    else lease.drop();
  }

  #noteRenewal(renewal: Renewal, sent: Instant): void {
    const { settings, reporter } = this.#parts;
    this.#renewal = { ...renewal, sent };
    if (renewal.granted >= settings.lease) return;
    reporter.warnOnce(
      `The registry grants leases of up to ${renewal.granted} ms, so that is this process's lease, and not ` +
        `${settings.lease} ms. To allow more, run keytracker max-lease`,
    );
  }
}
