import { performance } from 'node:perf_hooks';
import { LRUCache } from 'lru-cache';
import type { Stamp } from '../entries/entry.js';

const MOST_KEYS = 10_000;
const MOST_MISSES_A_KEY = 8;

export interface Miss {
  readonly stamp: Stamp | undefined;
  /** On the monotonic clock. */
  readonly at: number;
}

/**
 * Outside a scope, a `set` cannot be matched with the `get` that missed, though that is where its fill began. So the
 * client remembers recent misses by key, and stamps the write with the oldest that is still unanswered.
 */
export class UnscopedMisses {
  readonly #patience: number;
  #misses: LRUCache<string, Miss[]> | undefined;

  /** A miss that has gone unanswered for `patience` milliseconds is taken for a mere look. */
  constructor(patience: number) {
    this.#patience = patience;
  }

  note(slot: string, stamp: Stamp | undefined): void {
    const misses = this.#recent(slot);
    if (misses.length > 0 && misses.at(-1)!.stamp === stamp) misses.pop();
    if (misses.length < MOST_MISSES_A_KEY) misses.push({ stamp, at: performance.now() });
    (this.#misses ??= new LRUCache({ max: MOST_KEYS })).set(slot, misses);
  }

  /** The oldest miss stays for as long as any does, because the slowest caller may be the one still to write. */
  take(slot: string): Miss | undefined {
    if (!this.#misses?.has(slot)) return undefined;
    const misses = this.#recent(slot);
    if (misses.length > 1) this.#misses.set(slot, misses.slice(0, -1));
    else this.#misses.delete(slot);
    return misses[0];
  }

  #recent(slot: string): Miss[] {
    const oldest = performance.now() - this.#patience;
    return this.#misses?.get(slot)?.filter((miss) => miss.at > oldest) ?? [];
  }
}
