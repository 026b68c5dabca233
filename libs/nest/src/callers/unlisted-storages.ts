import { AsyncLocalStorage } from 'node:async_hooks';
import { types } from 'node:util';
import { noteStorageRead, type Source, sourceOfStorage } from './ambient-context.js';
import { isHolder, isRecord, namesIn, tellsOfCaller } from './contents.js';
import { isSetting } from './settings-only.js';

type GetStore = (this: AsyncLocalStorage<unknown>) => unknown;

/** By what each storage has been seen to hold. An anonymous caller's may be empty. */
const sources = new WeakMap<object, Source>();
let apps = 0;
let restore: (() => void) | undefined;

/**
 * Sees reads of the storages that no provider holds, until the result is called. Tracers, loggers and ORMs read theirs
 * in every handler, so one counts only by what the caller has in it.
 */
export function watchUnlistedStorages(): () => void {
  if (apps++ === 0) restore = install();
  return () => void (--apps === 0 && restore!());
}

function install(): () => void {
  const prototype = AsyncLocalStorage.prototype as { getStore: GetStore };
  const { getStore } = prototype;
  const watching: GetStore = function () {
    // One with a `getStore` of its own is the SDK's, or is watched by that.
    if (apps === 0 || Object.hasOwn(this, 'getStore')) return getStore.call(this);
    return noteStorageRead(
      () => getStore.call(this),
      (store) => sourceOf(this, store),
    );
  };
  prototype.getStore = watching;
  return () => void (prototype.getStore === watching && (prototype.getStore = getStore));
}

function sourceOf(storage: object, store: unknown): Source | undefined {
  const known = sources.get(storage);
  const kind = known?.isWhole ? undefined : kindOf(store);
  if (kind === undefined || (kind === 'setting' && known !== undefined)) return known;
  return sources.set(storage, sourceOfStorage(storage, kind === 'whole')).get(storage);
}

function kindOf(store: unknown): 'whole' | 'setting' | undefined {
  if (['string', 'number', 'bigint'].includes(typeof store) || types.isProxy(store)) return 'whole';
  if (!isHolder(store)) return undefined;
  const isOwn = isRecord(store);
  const names = namesIn(store).filter((name) => tellsOfCaller(name, isOwn));
  return names.length === 0 ? undefined : names.every(isSetting) ? 'setting' : 'whole';
}
