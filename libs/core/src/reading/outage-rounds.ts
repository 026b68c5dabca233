import type { Scope } from '../scopes/scope.js';
import { performance } from '../support/time.js';
import { afterListening } from '../support/waiting.js';
import type { FillRequest } from './fill.js';
import { WaitingRoom } from './waiting-room.js';

/** How long a caller waits for the fill that was under way when it asked. */
const LONGEST_WAIT_MS = 1000;
/** A burst is over once nobody has come for this long. */
const LULL_MS = 10;
/** A round stays open for a burst until it is this old. */
const LONGEST_BURST_MS = 250;

/** A caller without a lease. Times are on the monotonic clock. */
export interface Asker {
  readonly scope: Scope | undefined;
  readonly askedAt: number;
  /** Its answer must hold nothing that was read before this: when it asked, or when the request that it answers came. */
  readonly freshAsOf: number;
}

/**
 * Whether a fill that began at `beganAt` in `scope` has read nothing that is too old for `asker`. Without a lease nobody
 * knows what was invalidated, so only time can tell. A fill is a closure, and may use whatever its scope read before.
 */
export function isFreshFor(asker: Asker, scope: Scope, beganAt: number): boolean {
  return beganAt > asker.askedAt && (scope === asker.scope || scope.startedAt >= asker.freshAsOf);
}

/** Gathers the callers that came too late for a running fill, so that the next one begins after they all asked. */
export class OutageRounds {
  readonly #open = new Map<string, WaitingRoom<Asker>>();

  isGathering(slot: string): boolean {
    return this.#open.has(slot);
  }

  /** Resolves when the round begins, which is after `running` unless that takes long. The first to go on runs its fill. */
  gather(request: FillRequest, asker: Asker, running: Promise<unknown> | undefined): Promise<void> {
    const { slot } = request.address;
    let round = this.#open.get(slot);
    if (round === undefined) {
      const opened: WaitingRoom<Asker> = new WaitingRoom(LONGEST_WAIT_MS, () => this.#begin(slot, opened));
      this.#open.set(slot, (round = opened));
      void this.#beginAfter(running, slot, opened);
    }
    return round.wait(asker, request);
  }

  async #beginAfter(running: Promise<unknown> | undefined, slot: string, round: WaitingRoom<Asker>): Promise<void> {
    const latest = performance.now() + LONGEST_BURST_MS;
    await running;
    for (let seen = 0; round.size > seen && performance.now() < latest;) {
      seen = round.size;
      await new Promise<void>((resolve) => afterListening(LULL_MS, resolve));
    }
    this.#begin(slot, round);
  }

  /** The newest scope serves the most callers. Those go next, before the others start fills that would hide its own. */
  #begin(slot: string, round: WaitingRoom<Asker>): void {
    if (this.#open.get(slot) !== round) return;
    this.#open.delete(slot);
    const now = performance.now();
    // A caller outside any scope gets one as its fill begins.
    const startOf = ({ scope }: Asker): number => scope?.startedAt ?? now;
    const askers = round.callers.sort((a, b) => startOf(b) - startOf(a));
    const newest = askers[0]?.scope;
    if (newest !== undefined) round.wake(askers.filter((asker) => isFreshFor(asker, newest, Infinity)));
    round.wake(askers);
  }
}
