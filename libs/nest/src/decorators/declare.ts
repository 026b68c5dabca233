import { describe } from '@keytracker/core';
import { addDeclaration, type Declaration, labelOf } from '../declarations/declarations.js';
import { injectApp } from '../methods/owning-app.js';
import { wrapHandlers, wrapMethod } from '../methods/wrap-method.js';

export function declare(declaration: Declaration): ClassDecorator & MethodDecorator {
  return (target: object, method?: string | symbol, descriptor?: PropertyDescriptor) => {
    if (method !== undefined && (typeof target === 'function' || typeof descriptor?.value !== 'function')) {
      throw new TypeError(
        `${labelOf(declaration)} goes on a class or an instance method; ${describe(String(method))} is neither`,
      );
    }
    addDeclaration(declaration, target, method);
    const prototype: object = method === undefined ? Reflect.get(target, 'prototype') : target;
    injectApp(prototype);
    // Once the class is complete, so that ours is the outermost wrapper in any order of decorators: an invalidation
    // inside another decorator's transaction would come before the commit. Nest makes no instance sooner.
    void Promise.resolve().then(() => (method === undefined ? wrapHandlers(prototype) : wrapMethod(prototype, method)));
  };
}
