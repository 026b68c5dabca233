import { performance } from '@keytracker/core';
import { RULE_LIMITS } from '../limits.js';

/** Work this small goes on for as long again when the time is up, so that rules for other requests are still told apart. */
const TRIFLE = 10_000;

/**
 * Bounds how long one look at a request holds the event loop. Steps are a worst case, which most work stays far below.
 * So they refuse a single piece, which cannot be interrupted, and the clock judges the sum.
 */
export class Effort {
  #steps = 0;
  #deadline: number | undefined;

  /** The most steps that the next piece of work may take. */
  get allowance(): number {
    const late = this.#lateBy();
    return late <= 0 ? RULE_LIMITS.matchSteps : late <= RULE_LIMITS.matchMs ? TRIFLE : 0;
  }

  get spent(): boolean {
    return this.#lateBy() > 0;
  }

  charge(steps: number): void {
    this.#steps += steps;
  }

  /** The clock starts late, so that a pause of the process cannot cut an ordinary request short. */
  #lateBy(): number {
    if (this.#steps <= RULE_LIMITS.matchSteps) return 0;
    this.#deadline ??= performance.now() + RULE_LIMITS.matchMs;
    return performance.now() - this.#deadline;
  }
}
