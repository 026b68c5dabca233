import { performance } from '@keytracker/core';

const FAILURES_TO_OPEN = 3;

/** Opens after failures in a row. While open it lets one trial through after each pause; a success closes it. */
export class Breaker {
  readonly #pauseMs: number;
  #failures = 0;
  #nextTrialAt = 0;

  constructor(pauseMs: number) {
    this.#pauseMs = pauseMs;
  }

  get isOpen(): boolean {
    return this.#failures >= FAILURES_TO_OPEN;
  }

  get hasJustFailed(): boolean {
    return this.#failures > 0;
  }

  /** Whether a call may go out now. */
  admit(): boolean {
    if (!this.isOpen) return true;
    if (performance.now() < this.#nextTrialAt) return false;
    this.#pause();
    return true;
  }

  succeed(): void {
    this.#failures = 0;
  }

  fail(): void {
    if (++this.#failures === FAILURES_TO_OPEN) this.#pause();
  }

  #pause(): void {
    this.#nextTrialAt = performance.now() + this.#pauseMs;
  }
}
