import { performance, wallClock } from '../support/time.js';

/** Allows for a clock that runs up to 1% slower than the registry's. */
const RATE_MARGIN = 0.99;

/** Both clocks at one moment. */
export interface Instant {
  readonly monotonic: number;
  readonly wall: number;
}

export function instant(): Instant {
  return { monotonic: performance.now(), wall: wallClock() };
}

/** The time during which this process may serve hits. Readers compare it with the clock; no timer is involved. */
export class Lease {
  /** As last granted. */
  duration: number;
  #end = -Infinity;
  /** The monotonic clock stands still while a machine is suspended, so the wall clock may end a lease too. */
  #wallEnd = -Infinity;
  #scheduleDue = Infinity;
  #lastEnd = -Infinity;

  constructor(duration: number) {
    this.duration = duration;
  }

  /** `now` is a reading of the monotonic clock. */
  isHeld(now: number = performance.now()): boolean {
    return now < this.#end && now < this.#scheduleDue && wallClock() < this.#wallEnd;
  }

  /** Whether the registry still counts it, also during the pause for a schedule. */
  isRunning(): boolean {
    return performance.now() < this.#end && wallClock() < this.#wallEnd;
  }

  remaining(): number {
    const now = performance.now();
    return this.isHeld(now) ? Math.min(this.#end, this.#scheduleDue) - now : 0;
  }

  /** How long ago the last lease ended, for whichever reason came first; `Infinity` where there never was one. */
  lapsedFor(): number {
    return Math.max(0, performance.now() - Math.min(this.#lastEnd, this.#scheduleDue), wallClock() - this.#wallEnd);
  }

  /** For a renewal that was sent at `sent`, and that committed before the log was last read or the lease ran out. */
  extend(sent: Instant, granted: number): void {
    this.duration = granted;
    this.#end = this.#lastEnd = sent.monotonic + this.duration * RATE_MARGIN;
    this.#wallEnd = sent.wall + this.duration;
  }

  /** No hit is served from the moment of a schedule until the log shows that it has fired. */
  pauseAt(sentAt: number, dueIn: number): void {
    this.#scheduleDue = sentAt + dueIn * RATE_MARGIN;
  }

  untilSchedule(): number {
    return this.#scheduleDue - performance.now();
  }

  drop(): void {
    this.#end = -Infinity;
    this.#lastEnd = Math.min(this.#lastEnd, performance.now());
  }
}
