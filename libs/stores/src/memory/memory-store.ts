import { checkOptionNames, type Store, toCount, toFlag } from '@keytracker/core';
import { MemoryTier } from './memory-tier.js';

export interface MemoryStoreOptions {
  /** Default: 100,000. */
  maxEntries?: number;
  /** A bound on the heap that values, keys and trackers hold, by an estimate. Default: 256 MiB. */
  maxBytes?: number;
  /** Gives every reader the same frozen value instead of a copy of its own. Default: `false`. */
  frozen?: boolean;
}

/** Keeps entries in this process. Past either bound, the least recently used go first. */
export function memoryStore(options: MemoryStoreOptions = {}): Store {
  checkOptionNames(options, ['maxEntries', 'maxBytes', 'frozen'], 'memoryStore');
  const { maxEntries = 100_000, maxBytes = 256 * 1024 * 1024, frozen = false } = options;
  toCount(maxEntries, 'memoryStore: maxEntries');
  toCount(maxBytes, 'memoryStore: maxBytes');
  toFlag(frozen, 'memoryStore: frozen');
  return { name: 'memory', open: () => new MemoryTier({ maxEntries, maxBytes, frozen }) };
}
