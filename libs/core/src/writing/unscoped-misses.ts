import { AsyncLocalStorage } from 'node:async_hooks';
import { LRUCache } from 'lru-cache';
import type { Stamp } from '../entries/stamp.js';
import { performance } from '../support/time.js';
import { unwatched } from '../support/unwatched.js';

const MOST_KEYS = 50_000;
const MOST_STAMPS_A_KEY = 8;
const MOST_STEPS = 1000;

/** The unanswered misses of one key at one stamp. Times are on the monotonic clock. */
export interface Misses {
  readonly stamp: Stamp | undefined;
  readonly firstAt: number;
  lastAt: number;
  count: number;
}

/** What one line of work did with a key, and still has to follow with a `set`. */
export interface Step {
  readonly owner: UnscopedMisses;
  readonly slot: string;
  state: 'looking' | 'hit' | 'missed' | 'answered' | 'deleted';
  misses?: Misses;
}

/** A step goes with the code that awaits the call, which tells most callers apart even without a scope. */
const steps = unwatched(new AsyncLocalStorage<readonly Step[]>());

/**
 * Outside a scope, a fill begins with the `get` that missed, so its `set` takes the stamp of that miss. A `set` that
 * cannot be traced to a `get` or a `delete` may be any reader's, and takes the stamp of the oldest unanswered miss.
 */
export class UnscopedMisses {
  readonly #patience: number;
  #open: LRUCache<string, Misses[]> | undefined;
  #rowsReadAt = -Infinity;

  /** A miss that has gone unanswered for `patience` milliseconds is taken for a mere look. */
  constructor(patience: number) {
    this.#patience = patience;
  }

  /** Call it before the caller's first `await`. Each step then goes to `found`. */
  look(slots: readonly string[]): Step[] {
    const looks = slots.map((slot): Step => ({ owner: this, slot, state: 'looking' }));
    const again = new Set(slots);
    const replaced = ({ owner, slot, state }: Step): boolean =>
      owner === this && again.has(slot) && (state === 'answered' || state === 'deleted');
    this.#enter([...this.#steps().filter((step) => !replaced(step)), ...looks]);
    return looks;
  }

  found(step: Step, hit: boolean, stamp: Stamp | undefined): void {
    step.state = hit ? 'hit' : 'missed';
    if (hit) return;
    const now = performance.now();
    const open = this.#recent(step.slot);
    const newest = open.at(-1);
    if (newest === undefined || (newest.stamp !== stamp && open.length < MOST_STAMPS_A_KEY)) {
      open.push({ stamp, firstAt: now, lastAt: now, count: 0 });
    }
    step.misses = open.at(-1)!;
    step.misses.count++;
    step.misses.lastAt = now;
    (this.#open ??= new LRUCache({ max: MOST_KEYS })).set(step.slot, open);
  }

  /** The caller deletes these keys, so it may go on to write them. After a miss of its own, that write is in doubt too. */
  deleting(slots: readonly string[]): void {
    const known = this.#steps();
    const deletes = slots.slice(-MOST_STEPS).map((slot): Step => {
      const misses = this.#own(known, slot).find((step) => step.misses)?.misses;
      return { owner: this, slot, state: 'deleted', misses };
    });
    this.#enter([...deletes, ...known]);
  }

  /** The miss whose stamp a `set` has to take, if any. Call it before the caller's first `await`. */
  answer(slot: string): { misses: Misses | undefined; traced: boolean } {
    const known = this.#steps();
    const own = this.#own(known, slot);
    const newest = own.at(-1);
    if (newest === undefined) return { misses: this.#recent(slot)[0], traced: false };
    if (newest.state === 'missed') {
      newest.state = 'answered';
      newest.misses!.count--;
    }
    // Other lines of work that have this step keep it: the write may not be the one that they have yet to make.
    this.#enter(known.filter((step) => step !== newest));
    // The oldest counts for as long as any is left, because the slowest caller may be the one still to write.
    const all = own.flatMap((step) => step.misses ?? []).sort((a, b) => a.firstAt - b.firstAt);
    return { misses: all[0], traced: true };
  }

  /** A statement has read rows outside any scope, so nothing has their tags. */
  noteRowsRead(): void {
    this.#rowsReadAt = performance.now();
  }

  /** Whether a `set` that answers `misses`, or none, may be built from such rows. */
  mayHoldRows(misses: Misses | undefined): boolean {
    return this.#rowsReadAt >= (misses?.firstAt ?? performance.now() - this.#patience);
  }

  #steps(): Step[] {
    const forgotten = performance.now() - this.#patience;
    return (steps.getStore() ?? []).filter(
      ({ owner, state, misses }) => state !== 'hit' && (owner !== this || (misses?.lastAt ?? Infinity) > forgotten),
    );
  }

  #own(known: readonly Step[], slot: string): Step[] {
    return known.filter((step) => step.slot === slot && step.owner === this && step.state !== 'looking');
  }

  #enter(next: readonly Step[]): void {
    steps.enterWith(next.slice(-MOST_STEPS));
  }

  #recent(slot: string): Misses[] {
    const forgotten = performance.now() - this.#patience;
    return this.#open?.get(slot)?.filter(({ lastAt, count }) => count > 0 && lastAt > forgotten) ?? [];
  }
}
