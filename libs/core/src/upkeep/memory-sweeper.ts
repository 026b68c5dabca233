import { discardAt } from '../entries/entry.js';
import type { LogView } from '../log/log-view.js';
import type { Clock } from '../log/registry-clock.js';
import type { Settings } from '../settings/settings.js';
import type { LocalTier } from '../stores/store.js';
import type { Tiers } from '../stores/tiers.js';
import { Routine } from '../support/routine.js';
import { nextTurn, performance } from '../support/time.js';

const SLOTS_A_TURN = 1000;
/** Rests this many times as long as it worked, so that a large store costs about 2% of a core. */
const REST_FACTOR = 50;

interface MemorySweepParts {
  readonly settings: Pick<Settings, 'sweepInterval'>;
  readonly view: Pick<LogView, 'judge'>;
  readonly clock: Clock;
  readonly tiers: Pick<Tiers, 'local'>;
}

/**
 * Frees dead and expired entries in this process's memory. Judging the others moves their positions on, which keeps
 * them inside the window.
 */
export function startMemorySweeper({ settings, view, clock, tiers }: MemorySweepParts): Pick<Routine, 'stop'> {
  const routine = new Routine(sweep);
  if (tiers.local.length > 0) routine.plan(settings.sweepInterval);
  return routine;

  async function sweep(): Promise<number> {
    let worked = 0;
    for (const tier of tiers.local) {
      let began = performance.now();
      const slots = tier.slots();
      for (let start = 0; start < slots.length && !routine.stopped; start += SLOTS_A_TURN) {
        sweepSlots(tier, slots.slice(start, start + SLOTS_A_TURN));
        worked += performance.now() - began;
        await nextTurn();
        began = performance.now();
      }
    }
    return Math.max(settings.sweepInterval, Math.min(worked * REST_FACTOR, 60_000));
  }

  function sweepSlots(tier: LocalTier, slots: readonly string[]): void {
    const now = clock.now();
    for (const slot of slots) {
      const entry = tier.peek(slot);
      if (entry !== undefined && (now >= discardAt(entry) || view.judge(entry) === 'dead')) tier.delete(slot);
    }
  }
}
