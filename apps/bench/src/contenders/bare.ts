import { AsyncLocalStorage } from 'node:async_hooks';
import { Redis } from 'ioredis';
import { LRUCache } from 'lru-cache';
import { type Contender, keyOf, type Setup, type Value } from '../workload.js';

/** The floors: an awaited lru-cache get with no expiry, or an ioredis get and `JSON.parse`. */
export async function open({ tiers, redis: url, scoped, batches }: Setup): Promise<Contender> {
  const storage = new AsyncLocalStorage();
  const scope: Contender['scope'] = scoped ? (work) => storage.run({}, work) : undefined;
  if (tiers === 'memory') {
    const lru = new LRUCache<string, Value>({ max: 100_000 });
    return {
      scope,
      get: async (key) => lru.get(key),
      fill: async (id, load) => lru.set(keyOf(id), await load()),
      invalidate: async (id) => lru.delete(keyOf(id)),
    };
  }
  const redis = new Redis(url, { enableAutoPipelining: batches });
  return {
    scope,
    get: async (key) => JSON.parse((await redis.get(key)) ?? 'null') as unknown,
    fill: async (id, load) => redis.set(keyOf(id), JSON.stringify(await load())),
    invalidate: (id) => redis.del(keyOf(id)),
  };
}
