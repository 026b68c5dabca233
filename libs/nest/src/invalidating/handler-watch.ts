import { types } from 'node:util';
import { currentFrame } from '@keytracker/core';
import { ownerOf } from '../declarations/declarations.js';
import { aroundMethod } from '../support/around-method.js';

interface Listeners {
  readonly ends: ((ended: Promise<void>) => void)[];
  readonly firstCall: ((args: readonly unknown[]) => void)[];
}

const wrappers = new WeakSet<object>();
const listeners = new WeakMap<object, Listeners>();

/** Tells `listener` of each watched async method that is called in `scope`. */
export function onWatchedCall(scope: object, listener: Listeners['ends'][number]): void {
  listenersOf(scope).ends.push(listener);
}

/** Gives `listener` the arguments of the next watched method that is called in `scope`: the handler's, after pipes. */
export function onHandlerCall(scope: object, listener: Listeners['firstCall'][number]): void {
  listenersOf(scope).firstCall.push(listener);
}

function listenersOf(scope: object): Listeners {
  if (!listeners.has(scope)) listeners.set(scope, { ends: [], firstCall: [] });
  return listeners.get(scope)!;
}

/** An interceptor cannot see a handler end once another has given up on it, as a timeout does. The method itself can. */
export function watchMethod(prototype: object, name: string): void {
  const owner = ownerOf(prototype, name);
  if (wrappers.has(Reflect.get(owner, name))) return;
  const wrapper = aroundMethod(owner, name, (method, self, args) => {
    const scope = currentFrame()?.scope;
    const watching = scope && listeners.get(scope);
    if (watching === undefined) return Reflect.apply(method, self, args);
    for (const listener of watching.firstCall.splice(0)) listener(args);
    const result = Reflect.apply(method, self, args);
    if (types.isPromise(result)) for (const listener of watching.ends) listener(result.then(ignore, ignore));
    return result;
  });
  wrappers.add(wrapper);
}

function ignore(): void {}
