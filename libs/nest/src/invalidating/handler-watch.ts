import { types } from 'node:util';
import { ownerOf } from '../decorators/declarations.js';
import { aroundMethod } from '../support/around-method.js';
import { currentFrame } from '../support/frames.js';

const wrappers = new WeakSet<object>();
const listeners = new WeakMap<object, (ended: Promise<void>) => void>();

/** Tells `listener` of each watched async method that is called in `scope`. */
export function onWatchedCall(scope: object, listener: (ended: Promise<void>) => void): void {
  listeners.set(scope, listener);
}

/** An interceptor cannot see a handler end once another has given up on it, as a timeout does. The method itself can. */
export function watchMethod(prototype: object, name: string): void {
  const owner = ownerOf(prototype, name);
  if (wrappers.has(Reflect.get(owner, name))) return;
  const wrapper = aroundMethod(owner, name, (method, self, args) => {
    const result = Reflect.apply(method, self, args);
    const scope = currentFrame()?.scope;
    if (scope !== undefined && types.isPromise(result)) listeners.get(scope)?.(result.then(ignore, ignore));
    return result;
  });
  wrappers.add(wrapper);
}

function ignore(): void {}
