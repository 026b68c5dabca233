import { AsyncLocalStorage } from 'node:async_hooks';
import { types } from 'node:util';
import { noteStorageRead, WHOLE_STORAGE } from './ambient-context.js';
import { closenessOf, isTracing, NOBODY } from './identity.js';
import { isSetting } from './settings-only.js';

type GetStore = (this: AsyncLocalStorage<unknown>) => unknown;

const SETTING_IN_STORAGE = 'a setting in an AsyncLocalStorage';
const NOT_ABOUT_THE_CALLER = /transaction|^(?:tx|trx|log|logger|span|trace|start|startTime|startedAt)$/i;
const MOST_NAMES = 100;

/** What each storage has been seen to hold. An anonymous caller's may be empty. */
const contents = new WeakMap<object, string>();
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
    if (apps > 0 && !Object.hasOwn(this, 'getStore')) noteStorageRead(() => describe(this, getStore.call(this)));
    return getStore.call(this);
  };
  prototype.getStore = watching;
  return () => void (prototype.getStore === watching && (prototype.getStore = getStore));
}

function describe(storage: object, store: unknown): string | undefined {
  const what = contents.get(storage) === WHOLE_STORAGE ? undefined : describeStore(store);
  if (what !== undefined) contents.set(storage, what);
  return contents.get(storage);
}

function describeStore(store: unknown): string | undefined {
  if (['string', 'number', 'bigint'].includes(typeof store) || types.isProxy(store)) return WHOLE_STORAGE;
  if (typeof store !== 'object' || store === null) return undefined;
  const isMap = types.isMap(store);
  const names = (isMap ? [...store.keys()] : Reflect.ownKeys(store)).slice(0, MOST_NAMES).map(nameOf);
  // An app's own record may call a tenant anything. An instance is mostly a library's, and needs a telling name.
  const isRecord = isMap || Object.getPrototypeOf(Object.getPrototypeOf(store) ?? Object.prototype) === null;
  const others = names.filter((name) => !isTracing(name) && !NOT_ABOUT_THE_CALLER.test(name) && !isSetting(name));
  if (others.some((name) => isRecord || closenessOf(name) > NOBODY || /^req(?:uest)?$/.test(name)))
    return WHOLE_STORAGE;
  return names.some(isSetting) ? SETTING_IN_STORAGE : undefined;
}

function nameOf(key: unknown): string {
  return typeof key === 'string' ? key : typeof key === 'symbol' ? (key.description ?? '') : '';
}
