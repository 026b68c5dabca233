import { LRUCache } from 'lru-cache';
import type { Stamp } from '../entries/entry.js';
import { performance } from '../support/time.js';

const MOST_KEYS = 50_000;
const MOST_STAMPS_A_KEY = 8;

/** The unanswered misses of one key at one stamp. Times are on the monotonic clock. */
export interface Misses {
  readonly stamp: Stamp | undefined;
  readonly firstAt: number;
  lastAt: number;
  count: number;
}

/**
 * Outside a scope, a `set` cannot be matched with the `get` that missed, though that is where its fill began. So the
 * client remembers recent misses by key, and stamps the write with the oldest that is still unanswered.
 */
export class UnscopedMisses {
  readonly #patience: number;
  #misses: LRUCache<string, Misses[]> | undefined;

  /** A miss that has gone unanswered for `patience` milliseconds is taken for a mere look. */
  constructor(patience: number) {
    this.#patience = patience;
  }

  note(slot: string, stamp: Stamp | undefined): void {
    const now = performance.now();
    const open = this.#recent(slot);
    const newest = open.at(-1);
    if (newest !== undefined && (newest.stamp === stamp || open.length === MOST_STAMPS_A_KEY)) {
      newest.count++;
      newest.lastAt = now;
    } else {
      open.push({ stamp, firstAt: now, lastAt: now, count: 1 });
    }
    (this.#misses ??= new LRUCache({ max: MOST_KEYS })).set(slot, open);
  }

  /** The oldest miss stays for as long as any does, because the slowest caller may be the one still to write. */
  take(slot: string): Misses | undefined {
    const open = this.#recent(slot);
    const [oldest] = open;
    if (oldest !== undefined && --open.at(-1)!.count === 0) open.pop();
    if (open.length > 0) this.#misses!.set(slot, open);
    else this.#misses?.delete(slot);
    return oldest;
  }

  #recent(slot: string): Misses[] {
    const forgotten = performance.now() - this.#patience;
    return this.#misses?.get(slot)?.filter(({ lastAt }) => lastAt > forgotten) ?? [];
  }
}
