import { types } from 'node:util';
import { currentFrame } from '@keytracker/core';
import { ownerOf } from '../decorators/declarations.js';
import { aroundMethod } from '../support/around-method.js';

type Listener = (ended: Promise<void>) => void;

const wrappers = new WeakSet<object>();
const listeners = new WeakMap<object, Listener[]>();

/** Tells `listener` of each watched async method that is called in `scope`. */
export function onWatchedCall(scope: object, listener: Listener): void {
  listeners.set(scope, [...(listeners.get(scope) ?? []), listener]);
}

/** An interceptor cannot see a handler end once another has given up on it, as a timeout does. The method itself can. */
export function watchMethod(prototype: object, name: string): void {
  const owner = ownerOf(prototype, name);
  if (wrappers.has(Reflect.get(owner, name))) return;
  const wrapper = aroundMethod(owner, name, (method, self, args) => {
    const result = Reflect.apply(method, self, args);
    const scope = currentFrame()?.scope;
    const watching = scope && listeners.get(scope);
    if (watching && types.isPromise(result)) for (const listener of watching) listener(result.then(ignore, ignore));
    return result;
  });
  wrappers.add(wrapper);
}

function ignore(): void {}
