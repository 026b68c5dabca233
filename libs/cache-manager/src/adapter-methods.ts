import { UncacheableValueError } from '@keytracker/core';
import type { Keyv } from 'keyv';
import type { Entries } from './entries.js';

const OTHER_FORMAT = 'a Keyv around it has a serializer or compression of its own. Use the tracked store directly';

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
    set: async (key: string, text: string, ttl?: number) => {
      const data = await store.deserializeData(text).catch(() => undefined);
      if (data !== undefined && (await store.serializeData(data)) === text) {
        return entries.write(bare(key), data.value, ttl);
      }
      entries.excuses(new UncacheableValueError(OTHER_FORMAT), bare(key));
      return entries.write(bare(key), undefined, ttl);
    },
    getMany: undefined,
    hasMany: undefined,
    setMany: undefined,
    deleteMany: undefined,
  };
}
