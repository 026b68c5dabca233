import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../../clock.js';
import type { Version } from '../../history/format.js';
import { type APP_WRITE_WAYS, LONGEST_LEASE, ROLES, ROW_COUNTS, rowOf, SHARED_ACCOUNTS } from '../../workload.js';
import { type Context, type Promised, valueOf } from '../context.js';
import { Account } from '../trackers.js';
import { onceOrTwice } from '../writes.js';
import type { CallbackPools } from './callback-pools.js';
import { accountLoader, fillFromLoader, getThenSet, GRACE_MS } from './service-reads.js';
import { above } from './services.js';
import type { App } from './start-app.js';

type Way = (typeof APP_WRITE_WAYS)[number];
type Site = App & { readonly pools: CallbackPools };
type Write = (site: Site, promised: Promised) => Promise<unknown>;

const indexOf = ({ role }: Context): number => ROLES.findIndex(({ name }) => name === role.name);
const anAccount = ({ random }: Context): number => random.skewedBelow(SHARED_ACCOUNTS);
/** Mostly the role's own, since another's invalidation in the meantime would hide what a scope does with its own. */
const aCalmAccount = (context: Context): number =>
  context.random.chance(0.8) ? SHARED_ACCOUNTS + indexOf(context) : anAccount(context);
const aLot = ({ random }: Context): number => random.below(ROW_COUNTS.lot);

async function updateAccount({ origin }: Context, n: number, promised: Promised): Promise<void> {
  const versions = await origin.write([rowOf('account', n)]);
  await Account(n).invalidate();
  promised(versions);
}

/** A decorator or a rule lets the response stand where it fails to invalidate, and has then promised nothing. */
function declared(change: (site: Site) => Promise<Version[]>): Write {
  return async (site, promised) => {
    const before = site.problems();
    const floors = await change(site);
    if (site.problems() === before && !site.context.closing) promised(floors);
  };
}

/** The promise counts from the end of the caller's scope: a request's, or that of `run`. */
function inCallersTransaction(end: 'commit' | 'rollback'): Write {
  return declared(({ context, accounts, send }) => {
    const n = anAccount(context);
    if (context.random.chance(0.5)) return send('POST', `/transactions/${n}?end=${end}`);
    return context.cache.run(() => accounts.transact(n, end));
  });
}

/** Two writers that replace one key race in a way that no cache can see, so each setting has one, and it takes turns. */
let replacing: Promise<unknown> = Promise.resolve();

/** Runs work that shares no asynchronous context with its caller, as another request would not. */
const atStart = AsyncLocalStorage.snapshot();
const apart = <T>(work: () => Promise<T>): Promise<T> => atStart(() => sleep(0).then(work));

const WRITES: Record<Way, Write> = {
  'route-invalidates': declared(({ context, send }) => send('POST', `/accounts/${anAccount(context)}`)),
  'method-invalidates': declared(({ context, accounts }) => {
    const update = (): Promise<Version[]> => accounts.update(anAccount(context));
    return context.random.chance(0.5) ? update() : context.cache.run(update);
  }),
  'callers-transaction': inCallersTransaction('commit'),
  'callers-rollback': inCallersTransaction('rollback'),
  // The invalidation goes with the rollback, so nothing would remove what the transaction has cached.
  async 'outbox-rollback'({ context, accounts, manager }, promised) {
    const { cache, origin, slots } = context;
    const n = anAccount(context);
    const draft = await cache.run(() =>
      origin.transaction('rollback', async (transaction) => {
        await origin.write([rowOf('account', n)], transaction);
        const written = await origin.writeDraft(rowOf('draft', 2 * n + 1), transaction);
        await Account(n).invalidate({ transaction });
        const { key } = slots['store-scoped'][n]!;
        const value = valueOf(slots['store-scoped'][n]!, await origin.readAccount(n, transaction));
        await Promise.all([accounts.find(n, transaction), manager.set(key, value)]);
        return written;
      }),
    );
    promised([above(draft)]);
  },
  'rule-key': declared(({ context, send }) => send('POST', `/bids/${aLot(context)}`)),
  'rule-tracker': declared(({ context, send }) => send('POST', `/deposits/${anAccount(context)}`)),
  'rule-sequence': declared(async ({ context, send }) => {
    const n = aLot(context);
    await send('POST', `/carts/${n}`);
    return send('POST', `/payments/${n}`);
  }),
  // Outside a scope, as cache-manager's users write.
  'store-replace'(site, promised) {
    const { context, manager } = site;
    const slot = context.slots['store-unscoped'][indexOf(context)]!;
    const remove = async (): Promise<Version[]> => {
      const versions = await context.origin.write([rowOf('setting', slot.n)]);
      await manager.del(slot.key);
      promised(versions);
      return versions;
    };
    const replace = async (): Promise<unknown> => manager.set(slot.key, valueOf(slot, await remove()));
    // A reader misses and loads, and stores only after the writer has.
    const overtakeReader = async (): Promise<void> => {
      await remove();
      let replaced: Promise<unknown> | undefined;
      const load = async (): Promise<Version[]> => {
        const versions = await context.origin.read(rowOf('setting', slot.n));
        await (replaced = apart(replace));
        await sleep(context.random.below(50));
        return versions;
      };
      await apart(() => getThenSet(site, slot, load));
      await (replaced ?? replace());
    };
    return (replacing = replacing.then(overtakeReader, overtakeReader));
  },
  // The fill takes the row that the request's loader had from before the update.
  'after-loader'({ context }, promised) {
    const slot = context.slots.loader[aCalmAccount(context)]!;
    return context.withoutRefills(slot, () =>
      context.cache.run(async () => {
        const loader = accountLoader(context);
        await loader.load(slot.n);
        await updateAccount(context, slot.n, promised);
        await fillFromLoader(slot, loader);
      }),
    );
  },
  // Two lines of work in one scope: one invalidates, and the other then writes what it had read before.
  'beside-set'({ context, manager }, promised) {
    const slot = context.slots['store-scoped'][aCalmAccount(context)]!;
    return context.cache.run(async () => {
      const old = valueOf(slot, await context.loadAccount(slot.n));
      let updating = true;
      const setLate = async (): Promise<void> => {
        while (updating) await sleep(5);
        await manager.set(slot.key, old);
      };
      await Promise.all([setLate(), updateAccount(context, slot.n, promised).finally(() => (updating = false))]);
    });
  },
  'opens-socket'({ context, pools }, promised) {
    const slot = context.slots['pool-query'][aCalmAccount(context)]!;
    return pools.reopenIn(slot, () => updateAccount(context, slot.n, promised));
  },
  // The grace starts on the registry's clock, which a process knows only roughly.
  async soft({ context }, promised) {
    // Where it can, the account that an entry with a grace shows, so that a refill follows.
    const shown = await context.cache.run(() => context.get(context.random.pick(context.slots['refill-soft'])));
    const n = shown === undefined ? anAccount(context) : shown.versions[0]![0] - rowOf('account', 0);
    await onceOrTwice(context, async () => {
      const versions = await context.origin.write([rowOf('account', n)]);
      await Account(n).invalidate({ soft: true });
      promised(versions, now() + GRACE_MS + LONGEST_LEASE);
    });
  },
};

/** Records nothing for an invalidation that rejects, since it has promised nothing. */
export function writeInApp(site: Site, way: Way): Promise<unknown> {
  return WRITES[way](site, site.context.beginWrite(way));
}
