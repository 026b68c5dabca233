import type { GetOrSetOptions } from 'keytracker';
import { now } from '../clock.js';
import type { Version } from '../history/format.js';
import { range } from '../random.js';
import { type CLIENT_READ_WAYS, type ReadWay, rowOf } from '../workload.js';
import { type Context, type Value, valueOf } from './context.js';
import { SEASONS, type Slot } from './keys.js';
import { Asset, Item, Offer, PARTS, PARTS_A_KIT } from './trackers.js';

/** A fill's own failure, made on purpose. */
export class OriginDown extends Error {}

type Way = (typeof CLIENT_READ_WAYS)[number];
type Request = (context: Context, slot: Slot) => Promise<unknown>;
type Filling = (context: Context, slot: Slot) => Promise<Value>;

async function getOrSet(
  context: Context,
  slot: Slot,
  fill: () => Promise<readonly Version[]>,
  options?: GetOrSetOptions,
  extra?: object,
): Promise<Value> {
  const began = now();
  const compute = async (): Promise<Value> => ({ ...valueOf(slot, await fill()), ...extra });
  return context.observe(slot, began, await slot.cache.getOrSet(slot.key, compute, options ?? slot.options));
}

function loadItem(context: Context, n: number): Promise<Version[]> {
  Item(n);
  return context.load(rowOf('item', n));
}

/** A value that never reads the origin or tags anything: it must learn what to follow from the entries it reads. */
function builtFrom(way: ReadWay, read: Filling, choose: (n: number) => number[]): Filling {
  return (context, slot) =>
    getOrSet(context, slot, async () => {
      const parts = await Promise.all(choose(slot.n).map((n) => read(context, context.slots[way][n]!)));
      return parts.flatMap(({ versions }) => versions);
    });
}

export const fill: Filling = (context, slot) =>
  getOrSet(context, slot, () => loadItem(context, slot.n), { isolate: true });

const nested = builtFrom('fill', fill, (n) => [n, n + 12]);

const grace: Filling = (context, slot) => {
  const flaky = async (): Promise<Version[]> => {
    const versions = await loadItem(context, slot.n);
    if (context.random.chance(0.3)) throw new OriginDown();
    return versions;
  };
  const options = slot.n % 2 === 0 ? { staleWhileRevalidate: '1m' as const } : {};
  return getOrSet(context, slot, flaky, { ttl: 250, staleIfError: '1m', ...options });
};

const asset: Filling = (context, slot) =>
  getOrSet(context, slot, () => (Asset(slot.n), context.load(rowOf('asset', slot.n))));

const builtOnAsset = builtFrom('asset', asset, (n) => [n]);

/** How each kind of key is read and filled, as an app that keeps to the contract would. */
const REQUESTS: Record<Way, Request> = {
  fill,
  // Those who join this flight cannot know yet what it will turn out to depend on.
  'late-tag': (context, slot) =>
    getOrSet(context, slot, () => context.load(rowOf('item', slot.n)).finally(() => Item(slot.n))),
  async 'get-then-set'(context, slot) {
    if (await context.get(slot)) return;
    await slot.cache.set(slot.key, valueOf(slot, await loadItem(context, slot.n)));
  },
  async 'unscoped-get-then-set'(context, slot) {
    if (await context.get(slot)) return;
    await slot.cache.set(slot.key, valueOf(slot, await loadItem(context, slot.n)), { trackers: [Item(slot.n)] });
  },
  // The data is read before the cache hears of the key, and may overwrite a newer entry.
  async 'bare-set'(context, slot) {
    if ((await slot.cache.has(slot.key)) && context.random.chance(0.95)) return;
    await slot.cache.set(slot.key, valueOf(slot, await loadItem(context, slot.n)));
  },
  nested,
  'nested-twice': builtFrom('nested', nested, (n) => [n + 4, n + 8]),
  'min-ttl': (context, slot) =>
    getOrSet(context, slot, () => loadItem(context, slot.n), { minTtl: 100, refreshProbability: 0.05, verify: 0.02 }),
  grace,
  'built-on-grace': builtFrom('grace', grace, (n) => [n]),
  named: (context, slot) => getOrSet(context, slot, () => context.load(context.noteRow(slot.n))),
  doc: (context, slot) => getOrSet(context, slot, () => context.load(rowOf('doc', slot.n))),
  promo: (context, slot) =>
    getOrSet(context, slot, () => context.load(rowOf('promo', slot.n)), {}, { season: SEASONS[slot.n % 2] }),
  variant: (context, slot) => getOrSet(context, slot, () => context.load(rowOf('text', slot.n))),
  offer: (context, slot) => getOrSet(context, slot, () => (Offer(slot.n), context.load(rowOf('offer', slot.n)))),
  asset,
  'built-on-asset': builtOnAsset,
  'built-twice-on-asset': builtFrom('built-on-asset', builtOnAsset, (n) => [n]),
  async cohort(context, slot) {
    if (await context.get(slot)) return;
    const kit = Math.floor(slot.n / PARTS_A_KIT);
    const versions = await context.load(rowOf('kit', kit));
    const members = range(PARTS_A_KIT).map((part) => context.slots.cohort[kit * PARTS_A_KIT + part]!);
    const entries = members.map((each) => ({
      key: each.key,
      value: valueOf(each, versions),
      trackers: [PARTS[each.n]!],
    }));
    await slot.cache.setMany(entries, { cohort: true });
  },
};

/** One request a scope: an earlier tag would link the key to more than it needs, and so hide a link that is missing. */
export function request(context: Context, slot: Slot): Promise<unknown> {
  const work = (): Promise<unknown> => REQUESTS[slot.way as Way](context, slot);
  const unscoped = slot.way === 'unscoped-get-then-set' || (slot.way === 'fill' && context.random.chance(0.25));
  return unscoped ? work() : context.cache.run(work);
}
