import { randomUUID } from 'node:crypto';
import type { ClaimBoard } from '../stores/store.js';
import { clearInterval, performance, setInterval } from '../support/time.js';

/** The longest that anybody waits for a holder that has died. */
const CLAIM_MS = 1500;
const PROLONG_EVERY_MS = 250;
/** Stands in place of a claim whose fill stored nothing, so that those who waited all fill at once. */
export const NOTHING_STORED = 'nothing stored';
const NOTHING_STORED_MS = 500;

/** Tells an app's other processes that this one is filling a slot. Losing it costs a fill, and never a stale read. */
export class Claim {
  readonly #board: ClaimBoard;
  readonly #slot: string;
  readonly #holder = randomUUID();
  /** After this the claim on the board may be another's, and is left alone. */
  #heldUntil = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(board: ClaimBoard, slot: string) {
    this.#board = board;
    this.#slot = slot;
  }

  async take(): Promise<boolean | 'failed'> {
    const taken = await this.#board.add(this.#slot, this.#holder, CLAIM_MS);
    if (taken === true) this.#heldUntil = performance.now() + CLAIM_MS;
    return taken;
  }

  /** Prolongs the claim until it is ended, or nobody should wait for its fill any more. */
  keepWhile(mayBeStored: () => boolean): void {
    this.#timer = setInterval(
      () => (this.#isHeld && mayBeStored() ? void this.#prolong() : this.giveUp()),
      PROLONG_EVERY_MS,
    );
    this.#timer.unref();
  }

  /** Those who wait look for the entry. */
  release(): void {
    if (this.#end()) void this.#board.remove(this.#slot);
  }

  /** Those who wait fill for themselves. */
  giveUp(): void {
    if (this.#end()) void this.#board.replace(this.#slot, NOTHING_STORED, NOTHING_STORED_MS);
  }

  get #isHeld(): boolean {
    return performance.now() < this.#heldUntil;
  }

  async #prolong(): Promise<void> {
    const prolonged = await this.#board.replace(this.#slot, this.#holder, CLAIM_MS);
    if (prolonged === true && this.#isHeld) this.#heldUntil = performance.now() + CLAIM_MS;
  }

  /** Whether it was still held. */
  #end(): boolean {
    const held = this.#isHeld;
    this.#heldUntil = 0;
    clearInterval(this.#timer);
    return held;
  }
}
