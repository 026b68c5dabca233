import type { Events } from '../events/reporter.js';
import type { Lease } from '../log/lease.js';
import type { LogView } from '../log/log-view.js';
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
/** The registry keeps the log for an app's `maxTtl` only while it hears from the app each minute. */
const IDLE_MS = 50_000;

interface SweeperParts extends SweepParts {
  readonly settings: Pick<Settings, 'sweepInterval' | 'alwaysSweeps'>;
  readonly view: Pick<LogView, 'lastNews'>;
  readonly links: LinkRegistry;
  readonly lease: Pick<Lease, 'isHeld'>;
  readonly reporter: Events;
}

/** Removes the app's dead entries from its shared stores, and prunes the registry. One process of an app at a time. */
export function startStoreSweeper(parts: SweeperParts): Pick<Routine, 'stop'> {
  const { settings, links, lease, view, reporter } = parts;
  const routine = new Routine(sweep);
  let claimedAt = 0;
  /** The news that needs no more sweeping. */
  let handled: number | undefined;
  let refusedFor: number | undefined;
  routine.plan(Math.min(settings.sweepInterval, 100));
  return routine;

  async function sweep(): Promise<number> {
    try {
      const isDue = settings.alwaysSweeps || handled !== view.lastNews || performance.now() - claimedAt > IDLE_MS;
      if (isDue && lease.isHeld()) return await takeTurn();
    } catch (error) {
      reporter.emit({ type: 'registry-error', operation: 'sweeping', error });
    }
    return settings.sweepInterval;
  }

  /** Gives the time until the next one. */
  async function takeTurn(): Promise<number> {
    claimedAt = performance.now();
    const news = view.lastNews;
    handled = undefined;
    const turn = await links.claimSweep(ROWS_A_TURN);
    if (turn === undefined) {
      // Another of the app's processes is sweeping, and may have begun before this news.
      if (refusedFor === news) handled = news;
      refusedFor = news;
      return settings.sweepInterval;
    }
    const round = new SweepRound(parts, turn, proceed);
    const finished = await round.run();
    const behind = finished && turn.more;
    const rest = finished && !behind ? Math.min(round.spared * REST_MS_FOR_EACH_SPARED, LONGEST_REST_MS) : 0;
    await links.finishSweep(finished ? turn : undefined, rest);
    if (routine.stopped) return 0;
    if ((await links.prune()) || behind) return 0;
    if (finished && turn.through >= news) handled = news;
    return Math.max(settings.sweepInterval, rest);
  }

  async function proceed(): Promise<boolean> {
    if (performance.now() - claimedAt > PROLONG_CLAIM_MS) {
      claimedAt = performance.now();
      await links.prolongSweep();
    }
    return !routine.stopped;
  }
}
