import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { types } from 'node:util';
import { currentFrame, unwatched } from '@keytracker/core';
import { isTracing } from './identity.js';

type Listener = (what: string) => void;

/** By fill, with the context in which it began. */
const listeners = new WeakMap<object, { readonly hear: Listener; readonly caller: AsyncResource }>();
const watched = new WeakSet<object>();
/** The keys under which nestjs-cls keeps the request's id, and its plugin or an ORM the open transaction. */
const NOT_ABOUT_THE_CALLER = /^Symbol\((?:CLS_ID|.*transaction.*)\)$|^(?:@|__typeOrm__)?transaction(?:al.*)?$/i;
export const WHOLE_STORAGE = 'an AsyncLocalStorage';
const WHOLE_CLS = 'all';
let readNow: string[] | undefined;

/** Call it in a fill. `hear` is told when that fill, or one within it, reads what belongs to its caller. */
export function onContextRead(hear: Listener): void {
  listeners.set(currentFrame()!.fill!, { hear, caller: new AsyncResource('keytracker.fill') });
}

/** `what` is in words for a warning. */
function noteContextRead(what: string): void {
  readNow?.push(what);
  for (let fill = currentFrame()?.fill; fill; fill = fill.enclosing) listeners.get(fill)?.hear(what);
}

/** For a read that counts only by what each fill's caller had, and not by what the fill has stored itself. */
export function noteStorageRead(describe: () => string | undefined): void {
  const now = readNow && describe();
  if (now !== undefined) readNow!.push(now);
  for (let fill = currentFrame()?.fill; fill; fill = fill.enclosing) {
    const listener = listeners.get(fill);
    const what = listener?.caller.runInAsyncScope(describe);
    if (what !== undefined) listener!.hear(what);
  }
}

/** What synchronous `work` reads of its caller's context is added to `read`. */
export function noteReadsOf<T>(work: () => T, read: string[]): T {
  const outer = readNow;
  readNow = read;
  try {
    return work();
  } finally {
    readNow = outer;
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

/** Whether a read was of all that a context holds. */
export function isWholeContext(what: string): boolean {
  return what === WHOLE_STORAGE || what === `${WHOLE_CLS} of nestjs-cls`;
}

export function watchContext(provider: object): void {
  if (watched.has(provider)) return;
  watched.add(provider);
  if (provider instanceof AsyncLocalStorage) return spy(provider, 'getStore', () => WHOLE_STORAGE);
  const library = hookedNamespaces().includes(provider) ? 'cls-hooked' : 'nestjs-cls';
  // Its methods tell more closely what is read.
  for (const storage of Object.values(provider).filter(isStorage)) unwatched(storage);
  for (const method of ['get', 'has']) {
    spy(provider, method, (key = WHOLE_CLS) => {
      const name = String(key);
      return isTracing(name) || NOT_ABOUT_THE_CALLER.test(name) ? undefined : `${name} of ${library}`;
    });
  }
}

function spy(provider: object, name: string, describeRead: (key: unknown) => string | undefined): void {
  const method: unknown = Reflect.get(provider, name);
  if (typeof method !== 'function') return;
  const value = function (this: unknown, ...args: unknown[]): unknown {
    const what = describeRead(args[0]);
    if (what !== undefined) noteContextRead(what);
    return Reflect.apply(method, this, args);
  };
  Object.defineProperty(provider, name, { value, writable: true, configurable: true });
}
