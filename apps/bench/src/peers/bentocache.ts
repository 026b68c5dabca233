import { BentoCache, bentostore } from 'bentocache';
import { memoryDriver } from 'bentocache/drivers/memory';
import { redisBusDriver, redisDriver } from 'bentocache/drivers/redis';
import { type Contender, keyOf, type Setup, tagsOf, TTL_MS, userTag } from '../workload.js';

/**
 * Given an L1 with room for the entries and their tags, an L2 on ioredis, and the Redis bus where it has both.
 * Those rows have many callers, so their commands share writes, as keytracker's do.
 * `serialize: false` is its way to share one object. Grace and timeouts stay at their defaults.
 */
export async function open({ tiers, redis, schema, shared }: Setup): Promise<Contender> {
  const { hostname: host, port } = new URL(redis);
  const connection = { host, port: Number(port) };
  const store = bentostore();
  if (tiers !== 'redis') store.useL1Layer(memoryDriver({ maxItems: 200_000, serialize: !shared }));
  if (tiers !== 'memory')
    store.useL2Layer(redisDriver({ connection: { ...connection, enableAutoPipelining: tiers === 'both' } }));
  if (tiers === 'both') store.useBus(redisBusDriver({ connection }));
  const cache = new BentoCache({ default: 'main', prefix: schema, stores: { main: store } }).use('main');
  return {
    get: (key) => cache.get({ key }),
    fill: (id, factory) => cache.getOrSet({ key: keyOf(id), factory, ttl: TTL_MS, tags: tagsOf(id) }),
    invalidate: (id) => cache.deleteByTag({ tags: [userTag(id)] }),
  };
}
