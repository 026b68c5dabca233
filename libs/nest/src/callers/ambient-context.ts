import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { types } from 'node:util';
import { currentFrame, unwatched } from '@keytracker/core';
import { isTracing } from './identity.js';

/** A place that holds something of the caller. */
export interface Source {
  /** In words for a warning. */
  readonly what: string;
  /** Tells apart those that have the same words. */
  readonly storage?: object;
  /** What the app calls it; empty for a storage. */
  readonly name: string;
  /** It is all that a context holds. */
  readonly isWhole?: boolean;
}

type Listener = (source: Source, value: unknown) => void;
/** Gives what the reader is to get. */
type Interceptor = (source: Source, value: unknown) => unknown;

/** By fill, with the context in which it began. */
const listeners = new WeakMap<object, { readonly hear: Listener; readonly caller: AsyncResource }>();
const watched = new WeakSet<object>();
/** The keys under which nestjs-cls keeps the request's id, and its plugin or an ORM the open transaction. */
const NOT_ABOUT_THE_CALLER = /^Symbol\((?:CLS_ID|.*transaction.*)\)$|^(?:@|__typeOrm__)?transaction(?:al.*)?$/i;
let interceptor: Interceptor | undefined;

/** Call it in a fill. `hear` is told when that fill, or one within it, reads what belongs to its caller. */
export function onContextRead(hear: Listener): void {
  listeners.set(currentFrame()!.fill!, { hear, caller: new AsyncResource('keytracker.fill') });
}

export function sourceOfStorage(storage: object, isWhole: boolean): Source {
  return { what: `${isWhole ? '' : 'a setting in '}an AsyncLocalStorage`, storage, name: '', isWhole };
}

/** For a read that counts only by what each fill's caller had, and not by what the fill has stored itself. */
export function noteStorageRead(getStore: () => unknown, sourceOf: (store: unknown) => Source | undefined): unknown {
  for (let fill = currentFrame()?.fill; fill; fill = fill.enclosing) {
    const listener = listeners.get(fill);
    const callers = listener?.caller.runInAsyncScope(getStore);
    const source = listener && sourceOf(callers);
    if (source !== undefined) listener!.hear(source, callers);
  }
  const store = getStore();
  const source = interceptor && sourceOf(store);
  return source === undefined ? store : interceptor!(source, store);
}

/** What synchronous `work` reads of its caller's context goes through `given`. */
export function interceptReads<T>(given: Interceptor, work: () => T): T {
  const outer = interceptor;
  interceptor = given;
  try {
    return work();
  } finally {
    interceptor = outer;
  }
}

/** What holds values of each caller, as nestjs-cls and `AsyncLocalStorage` do: the provider, or its fields. */
export function contextsIn(provider: unknown): object[] {
  if (typeof provider !== 'object' || provider === null) return [];
  if (provider instanceof AsyncLocalStorage || provider.constructor?.name === 'ClsService') return [provider];
  // A proxy or a getter may need a request.
  const fields = types.isProxy(provider) ? [] : Object.values(Object.getOwnPropertyDescriptors(provider));
  return fields.map(({ value }) => value as unknown).filter(isStorage);
}

/** Those of cls-hooked, which lists them there. */
export function hookedNamespaces(): object[] {
  const { namespaces } = process as { namespaces?: Record<string, object | null> };
  return Object.values(namespaces ?? {}).filter((namespace) => namespace !== null);
}

function isStorage(value: unknown): value is AsyncLocalStorage<unknown> {
  return !types.isProxy(value) && value instanceof AsyncLocalStorage;
}

export function watchContext(provider: object): void {
  if (watched.has(provider)) return;
  watched.add(provider);
  if (provider instanceof AsyncLocalStorage) {
    const source = sourceOfStorage(provider, true);
    return spy(provider, 'getStore', () => source);
  }
  const library = hookedNamespaces().includes(provider) ? 'cls-hooked' : 'nestjs-cls';
  // Its methods tell more closely what is read.
  for (const storage of Object.values(provider).filter(isStorage)) unwatched(storage);
  const sourceOf = (key: unknown): Source | undefined => {
    if (key === undefined) return { what: `all of ${library}`, name: '', isWhole: true };
    const name = String(key as string | symbol);
    return isTracing(name) || NOT_ABOUT_THE_CALLER.test(name) ? undefined : { what: `${name} of ${library}`, name };
  };
  spy(provider, 'get', sourceOf);
  // A key that only asks whether it is there has taken nothing of it.
  spy(provider, 'has', (key) => {
    const source = sourceOf(key);
    return source && { ...source, what: `whether there is ${source.what}` };
  });
}

function spy(provider: object, name: string, sourceOf: (key: unknown) => Source | undefined): void {
  const method: unknown = Reflect.get(provider, name);
  if (typeof method !== 'function') return;
  const value = function (this: unknown, ...args: unknown[]): unknown {
    const source = sourceOf(args[0]);
    const result: unknown = Reflect.apply(method, this, args);
    if (source === undefined) return result;
    for (let fill = currentFrame()?.fill; fill; fill = fill.enclosing) listeners.get(fill)?.hear(source, result);
    return interceptor === undefined ? result : interceptor(source, result);
  };
  Object.defineProperty(provider, name, { value, writable: true, configurable: true });
}
