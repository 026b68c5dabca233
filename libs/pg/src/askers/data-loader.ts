import { types } from 'node:util';
import { Batch, currentAsker, runAs } from './asker.js';
import { KeptRows } from './kept-rows.js';
import { forAllModules } from './loaded-modules.js';
import { type Undo, wrapMethod } from './wrap-method.js';

const DATA_LOADER = /[\\/]dataloader[\\/]index\.js$/;

/** The inside of dataloader 2. */
interface Loader {
  _batchLoadFn: (keys: object) => unknown;
  readonly _batch?: { readonly keys: readonly unknown[] } | null;
  readonly _cacheMap: { get(key: unknown): object | undefined } | null;
  _cacheKeyFn(key: unknown): unknown;
}

/** Gives each caller of `load` what the batch function has read for it, also where the loader answers from its cache. */
export function followDataLoaders(): Undo {
  /** By the list of keys that the batch function is given, and by the promise of each key. */
  const batches = new WeakMap<object, Batch>();
  const finished = new WeakSet<Batch>();
  const followed = new WeakSet<object>();
  const primed = new KeptRows();
  let closed = false;

  function followBatches(loader: Loader): void {
    followed.add(loader);
    const loadBatch = loader._batchLoadFn;
    loader._batchLoadFn = function (keys) {
      const batch = closed ? undefined : batches.get(keys);
      if (batch === undefined) return loadBatch.call(this, keys);
      const asker = batch.askerForWork();
      const result = runAs(asker, () => loadBatch.call(this, keys)) as PromiseLike<unknown> | undefined;
      if (typeof result?.then !== 'function') return result;
      // Only once, as a query builder runs for each `then`.
      const values = runAs(asker, async () => await result);
      void settled(values).then(() => finished.add(batch));
      return values;
    };
  }

  function noteLoad(loader: Loader, key: unknown, promise: object): void {
    const kept = keptFor(loader, key) ?? promise;
    if (kept === promise && loader._batch) {
      const { keys } = loader._batch;
      if (!batches.has(keys)) batches.set(keys, new Batch());
      batches.set(promise, batches.get(keys)!);
    }
    const batch = batches.get(kept);
    if (batch === undefined) primed.handOut(kept);
    else if (finished.has(batch)) batch.replay(currentAsker());
    else batch.join(currentAsker());
  }

  const unwrap = forAllModules(DATA_LOADER, (exported) => {
    const prototype = (exported as { prototype?: Loader } | undefined)?.prototype;
    if (prototype === undefined || !('load' in prototype)) return [];
    return [
      wrapMethod<Loader>(
        prototype,
        'load',
        (load) =>
          function (...args) {
            if (!followed.has(this)) followBatches(this);
            const promise = load.apply(this, args) as object;
            noteLoad(this, args[0], promise);
            return promise;
          },
      ),
      wrapMethod<Loader>(
        prototype,
        'prime',
        (prime) =>
          function (...args) {
            const known = keptFor(this, args[0]);
            const result = prime.apply(this, args);
            const kept = keptFor(this, args[0]);
            if (kept !== undefined && kept !== known) primed.keep(kept);
            return result;
          },
      ),
    ];
  });
  return () => {
    closed = true;
    unwrap();
  };
}

function keptFor(loader: Loader, key: unknown): object | undefined {
  return loader._cacheMap?.get(loader._cacheKeyFn(key));
}

/** A batch function may resolve to promises, whose statements are yet to run. Never rejects. */
async function settled(values: Promise<unknown>): Promise<void> {
  const list = await values.catch(() => undefined);
  if (Array.isArray(list)) await Promise.allSettled(list.filter(types.isPromise));
}
