import type { Events } from '../events/reporter.js';
import type { Lease } from '../log/lease.js';
import type { Settings } from '../settings/settings.js';
import { Routine } from '../support/routine.js';
import { performance } from '../support/time.js';
import type { LinkRegistry } from './link-registry.js';
import { type SweepParts, SweepRound } from './sweep-round.js';

const ROWS_A_TURN = 1000;
const PROLONG_CLAIM_MS = 1000;
/** Many times what listing one costs. The rows that come meanwhile then share one search. */
const REST_MS_FOR_EACH_SPARED = 1;
const LONGEST_REST_MS = 30_000;

interface SweeperParts extends SweepParts {
  readonly settings: Pick<Settings, 'sweepInterval'>;
  readonly links: LinkRegistry;
  readonly lease: Pick<Lease, 'isHeld'>;
  readonly reporter: Events;
}

/** Removes the app's dead entries from its shared stores, and prunes the registry. One process of an app at a time. */
export class StoreSweeper {
  readonly #parts: SweeperParts;
  readonly #routine = new Routine(() => this.#sweep());
  #claimedAt = 0;

  constructor(parts: SweeperParts) {
    this.#parts = parts;
  }

  start(): void {
    this.#routine.plan(Math.min(this.#parts.settings.sweepInterval, 100));
  }

  stop(): Promise<void> {
    return this.#routine.stop();
  }

  async #sweep(): Promise<number> {
    const { settings, lease, reporter } = this.#parts;
    try {
      if (lease.isHeld()) return await this.#takeTurn();
    } catch (error) {
      reporter.emit({ type: 'registry-error', operation: 'sweeping', error });
    }
    return settings.sweepInterval;
  }

  /** Gives the time until the next one. */
  async #takeTurn(): Promise<number> {
    const { links, settings } = this.#parts;
    this.#claimedAt = performance.now();
    const turn = await links.claimSweep(ROWS_A_TURN);
    if (turn === undefined) return settings.sweepInterval;
    const round = new SweepRound(this.#parts, turn, () => this.#proceed());
    const finished = await round.run();
    const behind = finished && turn.rows.length === ROWS_A_TURN;
    const rest = finished && !behind ? Math.min(round.spared * REST_MS_FOR_EACH_SPARED, LONGEST_REST_MS) : 0;
    await links.finishSweep(finished ? turn : undefined, rest);
    if (this.#routine.stopped) return 0;
    return (await links.prune()) || behind ? 0 : Math.max(settings.sweepInterval, rest);
  }

  async #proceed(): Promise<boolean> {
    if (performance.now() - this.#claimedAt > PROLONG_CLAIM_MS) {
      this.#claimedAt = performance.now();
      await this.#parts.links.prolongSweep();
    }
    return !this.#routine.stopped;
  }
}
