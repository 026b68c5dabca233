import { currentFrame, forbidCaching, runInFrame, type TrackerHandle } from '@keytracker/core';
import type { CallHandler } from '@nestjs/common';
import type { Observable } from 'rxjs';
import { replayAtOnce, serveCached } from '../caching/cached-request.js';
import { addressOf, type RequestAddress } from '../caching/request-address.js';
import { pipedRequest } from '../http/piped-request.js';
import type { FrameworkRequest, FrameworkResponse } from '../http/platform.js';
import type { Exchange, RequestScope } from '../http/request-scope.js';
import type { Route } from '../http/route.js';
import { onHandlerCall } from '../invalidating/handler-watch.js';
import { invalidateAfter } from '../invalidating/invalidating-request.js';
import { methodNameOf } from './route.interceptor.js';

/** Tags the scope and looks into memory. Gives a promise for a hit, and otherwise leaves the rest to the interceptor. */
export function enterRoute(
  scope: RequestScope,
  controller: object,
  handler: object,
  request: FrameworkRequest,
  response: FrameworkResponse,
): Promise<void> | undefined {
  const route = routeOf(scope, controller, handler);
  if (route === undefined || route === scope.route) return undefined;
  scope.route = route;
  const exchange = { scope, route, request, response };
  if (currentFrame()?.scope !== scope.frame.scope) return void enterAfterLostScope(exchange);
  const trackers = (scope.trackers = track(exchange));
  if (trackers === undefined) forbidCaching();
  const address = trackers && route.cached && addressOf(exchange, route.cached);
  const hit = address && replayAtOnce(exchange, address);
  if (hit === undefined) scope.rest = (next) => run(exchange, next, address);
  return hit;
}

function routeOf(scope: RequestScope, controller: object, handler: object): Route | undefined {
  for (const { routes } of scope.apps) {
    const methods = routes.get(controller);
    if (methods !== undefined) return methods.get(methodNameOf(handler) ?? '');
  }
  return undefined;
}

function run(exchange: Exchange, next: CallHandler, address: RequestAddress | undefined): Observable<unknown> {
  const { route } = exchange;
  const handle = (): Observable<unknown> => {
    if (route.tracks.length > 0 && route.urlSlots.length > 0) trackPiped(exchange);
    return route.invalidations.length > 0 ? invalidateAfter(exchange, next) : next.handle();
  };
  return route.cached === undefined ? handle() : serveCached(exchange, route.cached, address, handle);
}

/** What the guards tagged is lost with the scope, so an entry written now might outlive its invalidation. */
function enterAfterLostScope(exchange: Exchange): void {
  const { scope, route } = exchange;
  route.runtime.warnOnce(
    `${route.label} caches nothing where a middleware has left the request's scope. ` +
      'One that calls next() from a shared queue or pool must bind it first: AsyncResource.bind(next)',
  );
  scope.rest = (next) =>
    runInFrame(scope.frame, () => {
      track(exchange);
      forbidCaching();
      return run(exchange, next, undefined);
    });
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
