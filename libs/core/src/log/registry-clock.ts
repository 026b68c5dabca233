import { performance } from '../support/time.js';

/** The registry's clock, carried on this process's monotonic one, so that an app's wall clock takes no part. */
export class RegistryClock {
  #offset = Date.now() - performance.now();

  now(): number {
    return performance.now() + this.#offset;
  }

  /** The registry's time at a reading of the monotonic clock. */
  at(monotonic: number): number {
    return monotonic + this.#offset;
  }

  /** The registry said `time` between two readings. The offset moves no further than that proves it must. */
  observe(time: number, sentAt: number, receivedAt: number): void {
    this.#offset = Math.min(Math.max(this.#offset, time - receivedAt), time - sentAt);
  }
}
