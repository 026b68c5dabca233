import { AsyncLocalStorage } from 'node:async_hooks';
import { currentFrame } from '@keytracker/core';
import { isTracing } from './identity.js';

type Listener = (what: string) => void;

const listeners = new WeakMap<object, Listener>();
const watched = new WeakSet<object>();
/** The keys under which nestjs-cls keeps the request's id, and its plugin the open transaction. */
const NOT_ABOUT_THE_CALLER = /^Symbol\((?:CLS_ID|.*transaction.*)\)$/i;
let reads = 0;

/** Call it in a fill. `listener` hears when that fill, or one within it, reads what belongs to its caller. */
export function onContextRead(listener: Listener): void {
  listeners.set(currentFrame()!.fill!, listener);
}

/** `what` is in words for a warning. */
function noteContextRead(what: string): void {
  reads++;
  for (let fill = currentFrame()?.fill; fill; fill = fill.enclosing) listeners.get(fill)?.(what);
}

/** It rises with each read, so that synchronous code can be seen to read. */
export function contextReadCount(): number {
  return reads;
}

/** Whether the provider holds values of each caller, as nestjs-cls and Nest's recipe for `AsyncLocalStorage` do. */
export function holdsContext(provider: object): boolean {
  return provider instanceof AsyncLocalStorage || provider.constructor?.name === 'ClsService';
}

export function watchContext(provider: object): void {
  if (watched.has(provider)) return;
  watched.add(provider);
  if (provider instanceof AsyncLocalStorage) return spy(provider, 'getStore', () => 'an AsyncLocalStorage');
  for (const method of ['get', 'has']) {
    spy(provider, method, (key = 'all') => {
      const name = String(key);
      return isTracing(name) || NOT_ABOUT_THE_CALLER.test(name) ? undefined : `${name} of nestjs-cls`;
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
