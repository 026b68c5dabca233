import { currentFrame, forbidCaching, runInFrame, type TrackerHandle } from '@keytracker/core';
import type { CallHandler, ExecutionContext, NestInterceptor, Type } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import type { Observable } from 'rxjs';
import { serveCached } from '../caching/cached-request.js';
import { pipedRequest } from '../http/piped-request.js';
import type { FrameworkRequest, FrameworkResponse } from '../http/platform.js';
import { type Exchange, type RequestScope, scopeOf } from '../http/request-scope.js';
import type { Route } from '../http/route.js';
import { onHandlerCall } from '../invalidating/handler-watch.js';
import { invalidateAfter } from '../invalidating/invalidating-request.js';
import { INTERCEPTORS } from './nest-metadata.js';

const METHOD_NAME = Symbol('keytracker.methodName');

/** It keeps no state, because a controller's metadata is shared by every app in the process. */
const interceptor: NestInterceptor = {
  intercept(context, next) {
    if (context.getType() !== 'http') return next.handle();
    const [request, response] = context.getArgs<[FrameworkRequest, FrameworkResponse]>();
    const scope = scopeOf(request);
    const route = scope && routeOf(scope, context);
    if (scope === undefined || route === undefined || route === scope.route) return next.handle();
    scope.route = route;
    const exchange = { scope, route, request, response };
    return currentFrame()?.scope === scope.frame.scope ? run(exchange, next) : runAfterLostScope(exchange, next);
  },
};

/**
 * Ours must be the outermost interceptor, so that no other transforms a hit a second time. It joins the narrowest
 * list that makes it so: as a global one, it would slow every route of an app that has none.
 */
export function interceptFirst(config: ApplicationConfig, controller: Type, instance: object, method: string): void {
  const handler: object = Reflect.get(instance ?? controller.prototype, method);
  Reflect.defineMetadata(METHOD_NAME, method, handler);
  const globals = config.getGlobalInterceptors();
  if (globals.length > 0 || config.getGlobalRequestInterceptors().length > 0) {
    if (globals[0] !== interceptor) globals.unshift(interceptor);
    return;
  }
  const target = Reflect.hasMetadata(INTERCEPTORS, controller) ? controller : handler;
  const present: unknown[] = Reflect.getMetadata(INTERCEPTORS, target) ?? [];
  if (present[0] !== interceptor) Reflect.defineMetadata(INTERCEPTORS, [interceptor, ...present], target);
}

function routeOf(scope: RequestScope, context: ExecutionContext): Route | undefined {
  for (const { routes } of scope.apps) {
    const methods = routes.get(context.getClass());
    if (methods !== undefined) return methods.get(Reflect.getMetadata(METHOD_NAME, context.getHandler()));
  }
  return undefined;
}

function run(exchange: Exchange, next: CallHandler, intact = true): Observable<unknown> {
  const { route } = exchange;
  const tagged = track(exchange);
  const trackers = intact ? tagged : undefined;
  if (trackers === undefined) forbidCaching();
  const handle = (): Observable<unknown> => {
    if (route.tracks.length > 0 && route.urlSlots.length > 0) trackPiped(exchange);
    return route.invalidations.length > 0 ? invalidateAfter(exchange, next) : next.handle();
  };
  return route.cached === undefined ? handle() : serveCached(exchange, route.cached, trackers, handle);
}

/** What the guards tagged is lost with the scope, so an entry written now might outlive its invalidation. */
function runAfterLostScope(exchange: Exchange, next: CallHandler): Observable<unknown> {
  exchange.route.runtime.warnOnce(
    `${exchange.route.label} caches nothing where a middleware has left the request's scope. ` +
      'One that calls next() from a shared queue or pool must bind it first: AsyncResource.bind(next)',
  );
  return runInFrame(exchange.scope.frame, () => run(exchange, next, false));
}

/** `undefined` where some tracker could not be tagged. */
function track({ route, request }: Exchange): TrackerHandle[] | undefined {
  const handles: TrackerHandle[] = [];
  for (const source of route.tracks) {
    try {
      handles.push(source.handle(source.argumentsOf(request)));
    } catch (error) {
      route.runtime.warnOnce(`${source.label} on ${route.label} failed, so a request was served uncached`, error);
    }
  }
  return handles.length === route.tracks.length ? handles : undefined;
}

/** A pipe may make `7` of `007`, and a writer may know the data by either. */
function trackPiped({ scope, route, request }: Exchange): void {
  onHandlerCall(scope.frame.scope, (args) => {
    const piped = pipedRequest(request, route.urlSlots, args);
    if (piped === undefined) return;
    for (const source of route.tracks) source.spellings(() => source.argumentsOf(piped));
  });
}
