import { types } from 'node:util';
import { ownerOf } from '../decorators/declarations.js';
import { currentFrame } from '../support/frames.js';

type Listener = (ended: Promise<unknown>) => void;

const OBSERVED = Symbol('keytracker.observed');
const listeners = new WeakMap<object, Listener[]>();
let anyListener = false;

/** Tells `listener` of each async handler that is called in the current scope. */
export function onHandlerCall(listener: Listener): void {
  const scope = currentFrame()?.scope;
  if (scope === undefined) return;
  anyListener = true;
  listeners.set(scope, [...(listeners.get(scope) ?? []), listener]);
}

/** A handler may go on writing after its answer has left: it answered early, or an interceptor timed it out. */
export function observeHandler(prototype: object, name: string): void {
  const owner = ownerOf(prototype, name);
  const handler: (...args: unknown[]) => unknown = Reflect.get(owner, name);
  if (Reflect.hasOwnMetadata(OBSERVED, handler)) return;
  const observed = new Proxy(handler, { apply: (...call) => announce(Reflect.apply(...call)) });
  Reflect.defineMetadata(OBSERVED, true, observed);
  Reflect.getOwnMetadataKeys(handler).forEach((key) =>
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, handler), observed),
  );
  Reflect.set(owner, name, observed);
}

function announce(result: unknown): unknown {
  const scope = anyListener && types.isPromise(result) ? currentFrame()?.scope : undefined;
  for (const listener of (scope && listeners.get(scope)) ?? []) listener(Promise.allSettled([result]));
  return result;
}
