import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../clock.js';
import type { Version } from '../history/format.js';
import { range } from '../random.js';
import { type CLIENT_WRITE_WAYS, LONGEST_LEASE, ROW_COUNTS, type RowKind, rowOf } from '../workload.js';
import { type Context, type Promised, valueOf } from './context.js';
import { NOTES_AN_APP, SEASONS } from './keys.js';
import { fill } from './reads.js';
import { Aisle, aisleOf, Asset, Item, Offer, PARTS, PARTS_A_KIT, Shelf, shelfOf } from './trackers.js';
import { CLOCK_SLACK_MS, trueTime } from './wall-clock.js';

const DELIVERY_TIMEOUT_MS = 3000;

type Way = (typeof CLIENT_WRITE_WAYS)[number];
type Write = (context: Context, promised: Promised) => Promise<unknown>;

function rows(kind: RowKind, test: (n: number) => boolean): number[] {
  return range(ROW_COUNTS[kind]).flatMap((n) => (test(n) ? [rowOf(kind, n)] : []));
}

/** The usual order: change the origin, then invalidate everything that shows the change. */
function simple(plan: (context: Context) => [rows: number[], invalidate: () => Promise<unknown>]): Write {
  return async (context, promised) => {
    const [changed, invalidate] = plan(context);
    await onceOrTwice(context, async () => {
      const versions = await context.origin.write(changed);
      await invalidate();
      promised(versions);
    });
  };
}

/** The first write sets off fills in every process, and the second overtakes them. */
export async function onceOrTwice({ random }: Context, change: () => Promise<unknown>): Promise<void> {
  await change();
  if (random.chance(0.5)) await sleep(random.below(25)).then(change);
}

const anItem = ({ random }: Context): number => random.skewedBelow(ROW_COUNTS.item);

async function updateItem({ origin }: Context, n: number, promised: Promised): Promise<Version[]> {
  const versions = await origin.write([rowOf('item', n)]);
  await Item(n).invalidate();
  promised(versions);
  return versions;
}

const WRITES: Record<Way, Write> = {
  async tracker(context, promised) {
    const n = anItem(context);
    // A soft invalidation, before or after, promises nothing and must not soften the hard one.
    const soft =
      context.random.chance(0.3) && sleep(context.random.below(20)).then(() => Item(n).invalidate({ soft: true }));
    await Promise.all([onceOrTwice(context, () => updateItem(context, n, promised)), soft]);
  },
  parent: simple((context) => {
    const shelf = shelfOf(anItem(context));
    return [rows('item', (n) => shelfOf(n) === shelf), () => Shelf(shelf).invalidate()];
  }),
  grandparent: simple((context) => {
    const aisle = aisleOf(shelfOf(anItem(context)));
    return [rows('item', (n) => aisleOf(shelfOf(n)) === aisle), () => Aisle(aisle).invalidate()];
  }),
  // Two scopes update one item and write what they made. The loser's write must not stay.
  'own-write'(context, promised) {
    const slot = context.slots.fill[anItem(context)]!;
    const update = async (): Promise<void> => {
      const versions = await updateItem(context, slot.n, promised);
      await sleep(context.random.below(20));
      await slot.cache.set(slot.key, valueOf(slot, versions));
    };
    return Promise.all(range(1 + context.random.below(2)).map(() => context.cache.run(update)));
  },
  // A scope's own invalidation spares its later writes, but not a fill that it began earlier.
  async 'own-fill'(context, promised) {
    const slot = context.slots.fill[anItem(context)]!;
    await updateItem(context, slot.n, promised);
    await context.cache.run(() => Promise.all([fill(context, slot), updateItem(context, slot.n, promised)]));
  },
  async 'wait-commit'(context, promised) {
    const n = anItem(context);
    const versions = await context.origin.write([rowOf('item', n)]);
    await Item(n).invalidate({ wait: 'commit' });
    promised(versions, now() + LONGEST_LEASE);
  },
  async transaction(context, promised) {
    const n = anItem(context);
    const end = context.random.chance(0.85) ? 'commit' : 'rollback';
    const { receipt, versions } = await context.origin.transaction(end, async (transaction) => {
      // Before the change and well before the commit: delivered too early, it would let the old version back in.
      const receipt = await Item(n).invalidate({ transaction });
      await sleep(context.random.below(30));
      return { receipt, versions: await context.origin.write([rowOf('item', n)], transaction) };
    });
    const delivered = await receipt.delivered({ timeout: DELIVERY_TIMEOUT_MS });
    if (delivered !== (end === 'commit')) throw new Error(`delivered() gave ${delivered} after a ${end}`);
    if (delivered) promised(versions);
  },
  async sql(context, promised) {
    const n = anItem(context);
    const { versions, outboxId } = await context.origin.transaction('commit', async (transaction) => {
      const sent = await transaction.query<{ id: string }>(`select keytracker.invalidate('Item', ${n}) as id`);
      return { outboxId: sent.rows[0]!.id, versions: await context.origin.write([rowOf('item', n)], transaction) };
    });
    for (const deadline = now() + DELIVERY_TIMEOUT_MS; now() < deadline; await sleep(10)) {
      if (await context.origin.isDelivered(outboxId)) return promised(versions);
    }
  },
  delete: simple((context) => {
    const { cache, key, n } = context.random.pick(context.slots.named);
    return [[context.noteRow(n)], () => cache.delete(key)];
  }),
  flush: simple((context) => [
    range(NOTES_AN_APP).map((n) => context.noteRow(n)),
    () => context.slots.named[0]!.cache.flush(),
  ]),
  pattern: simple(({ cache, random }) => {
    const [pattern, covered] = random.pick<[string | string[], number[]]>([
      ['doc/[0-2]', [0, 1, 2]],
      ['doc/{3,5}', [3, 5]],
      ['d?c/4*', [4]],
      [
        ['doc/*', '!doc/[0-5]'],
        [6, 7],
      ],
    ]);
    return [covered.map((n) => rowOf('doc', n)), () => cache.invalidateKeys(pattern)];
  }),
  value: simple(({ cache, random }) => {
    const season = random.below(SEASONS.length);
    const value = { season: SEASONS[season]! };
    return [rows('promo', (n) => n % 2 === season), () => cache.invalidateKeys('promo/*', { value })];
  }),
  variant: simple(({ cache, random, slots }) => {
    const { key, options, n } = random.pick(slots.variant);
    return [[rowOf('text', n)], () => cache.invalidateKeys(key, options)];
  }),
  async schedule({ cache, origin, random, slots }, promised) {
    const { key, n } = random.pick(slots.offer);
    const change = (): Promise<Version[]> => origin.write([rowOf('offer', n)]);
    const early = random.chance(0.5) ? await change() : undefined;
    const delay = random.below(400);
    const at = new Date(trueTime() + delay);
    const moment = now() + delay + CLOCK_SLACK_MS;
    await (random.chance(0.5) ? Offer(n).invalidate({ at }) : cache.invalidateKeys(key, { at }));
    if (early !== undefined) return promised(early, Math.max(moment, now()));
    // A schedule also covers what changes after the call, as long as that is before its moment.
    const late = await change();
    if (trueTime() + CLOCK_SLACK_MS < at.getTime()) promised(late, moment);
  },
  reference: simple(({ cache, random, slots }) => {
    const { key, n } = random.pick(slots.asset);
    const mode = 'reference';
    const byTracker = random.chance(0.5);
    return [
      [rowOf('asset', n)],
      () => (byTracker ? Asset(n).invalidate({ mode }) : cache.invalidateKeys(key, { mode })),
    ];
  }),
  // Every member shows the kit's row, and only one is named.
  'cohort-member': simple(({ cache, random, slots }) => {
    const { key, n } = random.pick(slots.cohort);
    const byTracker = random.chance(0.5);
    const kit = rowOf('kit', Math.floor(n / PARTS_A_KIT));
    return [[kit], () => (byTracker ? cache.invalidate(PARTS[n]!) : cache.invalidateKeys(key))];
  }),
};

/** Records nothing for an invalidation that rejects, since it has promised nothing. */
export function write(context: Context, way: Way): Promise<unknown> {
  return WRITES[way](context, context.beginWrite(way));
}
