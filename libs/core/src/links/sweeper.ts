import { performance } from 'node:perf_hooks';
import type { Lease } from '../log/lease.js';
import { Routine } from '../support/routine.js';
import type { LinkParts } from './link-queue.js';
import { SweepRound } from './sweep-round.js';

const ROWS_A_TURN = 1000;
const PROLONG_CLAIM_MS = 1000;

/** Removes the app's dead entries from its shared stores, and prunes the registry. One process of an app at a time. */
export class Sweeper {
  readonly #parts: LinkParts;
  readonly #lease: Lease;
  readonly #routine = new Routine(() => this.#sweep());
  #claimedAt = 0;

  constructor(parts: LinkParts, lease: Lease) {
    this.#parts = parts;
    this.#lease = lease;
  }

  start(): void {
    this.#routine.plan(Math.min(this.#parts.settings.sweepInterval, 100));
  }

  stop(): Promise<void> {
    return this.#routine.stop();
  }

  async #sweep(): Promise<number> {
    const { settings, reporter } = this.#parts;
    try {
      if (this.#lease.isHeld() && (await this.#takeTurn())) return 0;
    } catch (error) {
      reporter.emit({ type: 'registry-error', operation: 'sweeping', error });
    }
    return settings.sweepInterval;
  }

  /** Whether more work is waiting. */
  async #takeTurn(): Promise<boolean> {
    const { links } = this.#parts;
    this.#claimedAt = performance.now();
    const turn = await links.claimSweep(ROWS_A_TURN);
    if (turn === undefined) return false;
    const finished = await new SweepRound(this.#parts, turn, () => this.#proceed()).run();
    await links.finishSweep(finished ? turn : undefined);
    if (this.#routine.stopped) return false;
    return (await links.prune()) || (finished && turn.rows.length === ROWS_A_TURN);
  }

  async #proceed(): Promise<boolean> {
    if (performance.now() - this.#claimedAt > PROLONG_CLAIM_MS) {
      this.#claimedAt = performance.now();
      await this.#parts.links.prolongSweep();
    }
    return !this.#routine.stopped;
  }
}
