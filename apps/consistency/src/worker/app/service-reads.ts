import DataLoader from 'dataloader';
import type { GetOrSetOptions } from 'keytracker';
import { now } from '../../clock.js';
import type { Version } from '../../history/format.js';
import { type CALL_READ_WAYS, ROLES, rowOf, type SERVICE_READ_WAYS, SHARED_ACCOUNTS } from '../../workload.js';
import { type Context, type Value, valueOf } from '../context.js';
import type { Slot } from '../keys.js';
import { Account } from '../trackers.js';
import type { App } from './start-app.js';

export const GRACE_MS = 400;

type Way = (typeof SERVICE_READ_WAYS | typeof CALL_READ_WAYS)[number];
/** Gives what its caller would use, or `undefined` where that was a miss. */
type Read = (app: App, slot: Slot) => Promise<Value | undefined>;

/** One for each request. It keeps what it has loaded, whatever is invalidated meanwhile. */
export function accountLoader(context: Context): DataLoader<number, Version[]> {
  return new DataLoader((ids) => Promise.all(ids.map((n) => context.loadAccount(n))));
}

export function fillFromLoader(slot: Slot, loader: DataLoader<number, Version[]>): Promise<Value> {
  return slot.cache.getOrSet(slot.key, async () => (Account(slot.n), valueOf(slot, await loader.load(slot.n))));
}

/** The account differs from one request to the next, as a post's author may, and only the request tags it. */
function refilled(options: GetOrSetOptions): Read {
  return async ({ context }, slot) => {
    const n = context.random.below(SHARED_ACCOUNTS);
    Account(n);
    const early = context.random.chance(0.3) ? await context.loadAccount(n) : undefined;
    return slot.cache.getOrSet(slot.key, async () => valueOf(slot, early ?? (await context.loadAccount(n))), options);
  };
}

export async function getThenSet(
  { manager }: App,
  slot: Slot,
  load: () => Promise<Version[]>,
): Promise<Value | undefined> {
  const found = await manager.get<Value>(slot.key);
  if (found === undefined) await manager.set(slot.key, valueOf(slot, await load()));
  return found;
}

const READS: Record<Way, Read> = {
  async loader({ context }, slot) {
    const loader = accountLoader(context);
    if (context.random.chance(0.5)) await loader.load(slot.n);
    return fillFromLoader(slot, loader);
  },
  'refill-expired': refilled({ ttl: 150, staleWhileRevalidate: GRACE_MS }),
  'refill-soft': refilled({ staleWhileRevalidate: GRACE_MS }),
  'refill-verify': refilled({ verify: 0.5 }),
  method: ({ accounts }, { n }) => accounts.find(n),
  'store-scoped': (app, slot) => (Account(slot.n), getThenSet(app, slot, () => app.context.loadAccount(slot.n))),
  'store-unscoped': (app, slot) => getThenSet(app, slot, () => app.context.load(rowOf('setting', slot.n))),
  'store-wrap': ({ context, manager }, slot) =>
    manager.wrap(slot.key, async () => (Account(slot.n), valueOf(slot, await context.loadAccount(slot.n)))),
};

export async function callService(app: App, slot: Slot): Promise<void> {
  const { context } = app;
  // `del` reaches no other app, so each keeps to the settings of its own roles.
  if (slot.way === 'store-unscoped' && ROLES[slot.n]!.app !== context.role.app) return;
  const read = (): Promise<Value | undefined> => READS[slot.way as Way](app, slot);
  const unscoped = slot.way === 'store-unscoped' || (slot.way === 'method' && context.random.chance(0.25));
  const began = now();
  context.observe(slot, began, await (unscoped ? read() : context.cache.run(read)));
}
