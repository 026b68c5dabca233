import { testTime } from '../support/test-time.js';
import { performance, wallClock } from '../support/time.js';

/** Tells the registry's time, in milliseconds since 1970. */
export type Clock = Pick<RegistryClock, 'now' | 'at'>;

/**
 * The registry's clock, carried on this process's monotonic one, so that an app's wall clock takes no part. Entries
 * age by it, so it alone follows a test's fake timers.
 */
export class RegistryClock {
  #offset = wallClock() - performance.now();
  #observed = false;

  now(): number {
    return this.at(performance.now());
  }

  /** The registry's time at a reading of the monotonic clock. */
  at(monotonic: number): number {
    return (testTime() ?? monotonic) + this.#offset;
  }

  /** The registry said `time` between two readings. The offset moves no further than that proves it must. */
  observe(time: number, sentAt: number, receivedAt: number): void {
    // A test may count on every millisecond.
    if (this.#observed && testTime() !== undefined) return;
    this.#observed = true;
    this.#offset = Math.min(Math.max(this.#offset, time - receivedAt), time - sentAt);
  }
}
