import { types } from 'node:util';
import { ownerOf } from '../decorators/declarations.js';
import { currentFrame } from '../support/frames.js';

type Method = (this: unknown, ...args: unknown[]) => unknown;

const wrappers = new WeakSet<Method>();
const listeners = new WeakMap<object, (ended: Promise<void>) => void>();

/** Tells `listener` of each watched async method that is called in `scope`. */
export function onWatchedCall(scope: object, listener: (ended: Promise<void>) => void): void {
  listeners.set(scope, listener);
}

/** An interceptor cannot see a handler end once another has given up on it, as a timeout does. The method itself can. */
export function watchMethod(prototype: object, name: string): void {
  const owner = ownerOf(prototype, name) as Record<string, Method>;
  const method = owner[name]!;
  if (wrappers.has(method)) return;
  const wrapper = new Proxy(method, {
    apply(target, self, args) {
      const result = Reflect.apply(target, self, args);
      const scope = currentFrame()?.scope;
      if (scope !== undefined && types.isPromise(result)) listeners.get(scope)?.(result.then(ignore, ignore));
      return result;
    },
  });
  for (const key of Reflect.getOwnMetadataKeys(method)) {
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, method), wrapper);
  }
  wrappers.add(wrapper);
  owner[name] = wrapper;
}

function ignore(): void {}
