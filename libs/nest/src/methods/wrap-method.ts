import { ownerOf } from '../declarations/declarations.js';
import { aroundMethod } from '../support/around-method.js';
import { methodNamesOf } from '../support/reflection.js';
import { kindsAt, type MethodPlan, planOf, reachingDeclarations } from './method-plan.js';
import { runCall } from './run-call.js';

const WRAPPED = Symbol.for('keytracker.wrapped');

/** Has the method run its decorators. The wrapper keeps no app's state, since apps may share the class. */
export function wrapMethod(prototype: object, name: string | symbol): void {
  const owner = ownerOf(prototype, name);
  if (Reflect.hasOwnMetadata(WRAPPED, owner, name) || kindsAt(prototype, name)[0] === 'route') return;
  Reflect.defineMetadata(WRAPPED, true, owner, name);
  const plans = new WeakMap<object, MethodPlan | undefined>();
  aroundMethod(owner, name, (method, self, args) => {
    const instance = Object.prototype.isPrototypeOf.call(owner, self as object) ? (self as object) : undefined;
    const actual: object = instance === undefined ? owner : Object.getPrototypeOf(instance);
    if (!plans.has(actual)) plans.set(actual, planOf(actual, owner, name));
    const plan = plans.get(actual);
    const invoke = (): unknown => Reflect.apply(method, self, args);
    return plan === undefined ? invoke() : runCall({ plan, self, args }, instance ?? owner, invoke);
  });
}

/** Wraps the methods that the class's own decorators reach. */
export function wrapHandlers(prototype: object): void {
  for (const name of methodNamesOf(prototype)) {
    if (reachingDeclarations(prototype, name).length > 0) wrapMethod(prototype, name);
  }
}
