import { type Entry, frozenCopy, type LocalTier } from '@keytracker/core';
import { LRUCache } from 'lru-cache';
import { sizeOf } from './size-of.js';

export class MemoryTier implements LocalTier {
  readonly kind = 'local';
  readonly #entries: LRUCache<string, Entry>;
  readonly #maxEntries: number;
  readonly #frozen: boolean;

  constructor({ maxEntries, maxBytes, frozen }: { maxEntries: number; maxBytes: number; frozen: boolean }) {
    // lru-cache's own `max` would allocate room for that many entries up front.
    this.#entries = new LRUCache({ maxSize: maxBytes });
    this.#maxEntries = maxEntries;
    this.#frozen = frozen;
  }

  get(slot: string): Entry | undefined {
    return this.#entries.get(slot);
  }

  peek(slot: string): Entry | undefined {
    return this.#entries.peek(slot);
  }

  set(entry: Entry): boolean {
    const size = sizeOf(entry);
    if (size > this.#entries.maxSize) {
      this.#entries.delete(entry.slot);
      return false;
    }
    const value = this.#frozen && !entry.frozen ? frozenCopy(entry.value) : undefined;
    const kept = value === undefined ? entry : { ...entry, value, frozen: true };
    this.#entries.set(entry.slot, kept, { size });
    if (this.#entries.size > this.#maxEntries) this.#entries.pop();
    return true;
  }

  delete(slot: string): void {
    this.#entries.delete(slot);
  }

  slots(): string[] {
    return [...this.#entries.keys()];
  }

  close(): void {
    this.#entries.clear();
  }
}
