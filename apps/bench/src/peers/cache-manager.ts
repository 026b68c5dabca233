import KeyvRedis from '@keyv/redis';
import { createCache } from 'cache-manager';
import { createKeyv } from 'cacheable';
import { Keyv } from 'keyv';
import { type Contender, keyOf, type Setup, TTL_MS } from '../workload.js';

/**
 * Given the stores that its README shows: a Keyv without serialization to share one object, CacheableMemory for
 * copies, and @keyv/redis. It has no tags and no bus, so it deletes the key.
 */
export async function open({ tiers, redis, schema, shared }: Setup): Promise<Contender> {
  const memory = shared ? new Keyv() : createKeyv({ lruSize: 100_000 });
  memory.serialize = undefined;
  memory.deserialize = undefined;
  const stores = [
    ...(tiers === 'redis' ? [] : [memory]),
    ...(tiers === 'memory' ? [] : [new Keyv({ store: new KeyvRedis(redis), namespace: schema })]),
  ];
  const cache = createCache({ stores });
  return {
    get: (key) => cache.get(key),
    fill: (id, load) => cache.wrap(keyOf(id), load, TTL_MS),
    invalidate: (id) => cache.del(keyOf(id)),
  };
}
