import { serve } from '../run/serve.js';
import { check, each, medianTime, now, repeat } from '../run/timing.js';
import { keyOf, openContender, type Setup, type Value, valueOf } from '../workload.js';

/** Does the same work on any library, with `entries` in the cache to begin with. */
export async function open(setup: Setup & { entries: number }) {
  const cache = await openContender(setup);
  const keys = Array.from({ length: setup.entries }, (_, id) => keyOf(id));
  const idAt = async (id: number) => ((await cache.get(keyOf(id))) as Value | undefined)?.id;
  const store = (id: number) => cache.fill(id, () => valueOf(id));
  await each(keys.length, 32, store);
  await cache.drain?.(keys.length);
  let filled = keys.length;
  let cursor = 0;
  let reads = 0;

  async function read(count: number): Promise<void> {
    reads += count;
    for (let done = 0; done < count; done++) {
      const id = (cursor = (cursor + 7919) % keys.length);
      const value = (await cache.get(keys[id]!)) as Value | undefined;
      if (value?.id !== id) throw new Error(`${setup.library} missed ${keys[id]}, or gave another value`);
    }
  }

  /** Caches an entry, and expects a miss after `work`. */
  async function dropping<T>(work: (id: number) => Promise<T>): Promise<T> {
    const id = filled++;
    await store(id);
    check((await idAt(id)) === id, `${setup.library} did not store an entry`);
    const result = await work(id);
    check((await idAt(id)) === undefined, `${setup.library} kept an invalidated entry`);
    return result;
  }

  return {
    reads: () => reads,
    store: async (id: number) => void (await store(id)),
    holds: async (id: number) => (await idAt(id)) === id,
    invalidate: async (id: number) => void (await cache.invalidate(id)),

    async hits(ms: number, callers: number) {
      const run = setup.tiers === 'memory' ? 100 : 10;
      const work = () => read(run);
      return run * (await repeat(ms, callers, () => cache.scope?.(work) ?? work()));
    },

    async fills(ms: number) {
      const first = filled;
      const start = now();
      let loads = 0;
      await repeat(ms, 32, () => {
        const id = filled++;
        return cache.fill(id, () => (loads++, valueOf(id)));
      });
      const { at, dropped } = (await cache.drain?.(filled)) ?? { at: now(), dropped: 0 };
      check(loads === filled - first, `${setup.library} loaded ${loads} values in ${filled - first} fills`);
      for (let id = filled - 1; id >= Math.max(first, filled - 20_000); id -= 97) {
        check((await idAt(id)) === id, `${setup.library} did not store a fill`);
      }
      return { rate: (loads * 1000) / (at - start), loads, dropped };
    },

    /** Each call has a tag of its own, so that none can be merged with another. */
    invalidations: (ms: number, callers: number) =>
      dropping((id) => {
        filled = id;
        return repeat(ms, callers, () => cache.invalidate(filled++));
      }),

    invalidationLatency: (ms: number) =>
      dropping((id) => {
        filled = id;
        return medianTime(ms, () => cache.invalidate(filled++));
      }),
  };
}

serve(open);
