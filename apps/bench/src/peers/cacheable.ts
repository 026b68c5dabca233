import KeyvRedis from '@keyv/redis';
import { RedisMessageProvider } from '@qified/redis';
import { Cacheable, createKeyv } from 'cacheable';
import { EventEmitter } from 'node:events';
import { type Contender, keyOf, type Setup, tagsOf, TTL_MS, userTag } from '../workload.js';

/**
 * Given tags, its own memory store (`useClone: false` to share one object), @keyv/redis, and sync over Redis where it
 * has both. Writes block, as by default. Its `getOrSet` takes no tags, so a fill is `get` and then `set`.
 */
export async function open({ tiers, redis, schema, shared }: Setup): Promise<Contender> {
  const cache = new Cacheable({
    tags: true,
    namespace: schema,
    primary: tiers === 'redis' ? new KeyvRedis(redis) : createKeyv({ useClone: !shared, lruSize: 200_000 }),
    ...(tiers === 'both' && { secondary: new KeyvRedis(redis), sync: { qified: provider(redis) } }),
  });
  return {
    get: (key) => cache.get(key),
    async fill(id, load) {
      const found = await cache.get(keyOf(id));
      if (found !== undefined) return found;
      const value = await load();
      await cache.set(keyOf(id), value, { ttl: TTL_MS, tags: tagsOf(id) });
      return value;
    },
    invalidate: (id) => cache.tags.invalidateTag(userTag(id)),
  };
}

function provider(uri: string): RedisMessageProvider {
  const made = new RedisMessageProvider({ uri });
  // Its Redis clients have no listener for errors, so a cut connection would end the process instead of reconnecting.
  for (const part of Object.values(made)) if (part instanceof EventEmitter) part.on('error', () => {});
  return made;
}
