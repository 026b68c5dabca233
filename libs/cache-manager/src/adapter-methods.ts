import type { Keyv } from 'keyv';
import type { Entries } from './entries.js';

/**
 * What a tracked store answers once another Keyv has made it its adapter. That Keyv prefixes keys and writes text,
 * and these undo both. Without the batch methods, it calls the single ones.
 */
export function adapterMethods(entries: Entries, store: Keyv): object {
  const bare = (key: string): string => (store.namespace ? key.slice(store.namespace.length + 1) : key);
  return {
    get: (key: string) => entries.read(bare(key)),
    has: (key: string) => entries.has(bare(key)),
    delete: (key: string) => entries.remove(bare(key)),
    set: async (key: string, text: string, ttl?: number) =>
      entries.write(bare(key), (await store.deserializeData(text))?.value, ttl),
    getMany: undefined,
    hasMany: undefined,
    setMany: undefined,
    deleteMany: undefined,
  };
}
