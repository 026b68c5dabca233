import type { NestInterceptor, Type } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { scopeOf } from '../http/request-scope.js';
import { INTERCEPTORS } from './nest-metadata.js';

/** Metadata follows a handler into its wrappers, but is slow to read. */
const METHOD_NAME = Symbol('keytracker.methodName');
const methodNames = new WeakMap<object, string>();

/** It keeps no state, because a controller's metadata is shared by every app in the process. */
const interceptor: NestInterceptor = {
  intercept(context, next) {
    const scope = context.getType() === 'http' ? scopeOf(context.getArgByIndex(0)) : undefined;
    const rest = scope?.rest;
    if (rest === undefined) return next.handle();
    scope!.rest = undefined;
    return rest(next);
  },
};

/**
 * Ours must be the outermost interceptor, so that no other transforms a hit a second time. It joins the narrowest
 * list that makes it so: as a global one, it would slow every route of an app that has none.
 */
export function interceptFirst(config: ApplicationConfig, controller: Type, instance: object, method: string): void {
  const handler: object = Reflect.get(instance ?? controller.prototype, method);
  Reflect.defineMetadata(METHOD_NAME, method, handler);
  methodNames.delete(handler);
  const globals = config.getGlobalInterceptors();
  if (globals.length > 0 || config.getGlobalRequestInterceptors().length > 0) {
    if (globals[0] !== interceptor) globals.unshift(interceptor);
    return;
  }
  const target = Reflect.hasMetadata(INTERCEPTORS, controller) ? controller : handler;
  const present: unknown[] = Reflect.getMetadata(INTERCEPTORS, target) ?? [];
  if (present[0] !== interceptor) Reflect.defineMetadata(INTERCEPTORS, [interceptor, ...present], target);
}

/** The name under which `interceptFirst` was given this handler, if it was. */
export function methodNameOf(handler: object): string | undefined {
  const known = methodNames.get(handler);
  if (known !== undefined) return known;
  const name: string | undefined = Reflect.getMetadata(METHOD_NAME, handler);
  if (name !== undefined) methodNames.set(handler, name);
  return name;
}
