import type { AnyTracker, Tracker } from '@keytracker/core';
import { declare } from './declarations.js';
import type { RouteRequest } from './route-request.js';
import { type ArgumentsFrom, TrackerSource } from './tracker-source.js';

/**
 * Tags the request's scope once its guards have passed. The arguments are the route's params of the same names, or
 * what `argumentsFrom` returns. Where one is missing or ill-formed, the request goes on and nothing is cached.
 */
export function Track<Args extends readonly unknown[], Request = RouteRequest>(
  tracker: Tracker<Args>,
  argumentsFrom?: ArgumentsFrom<Request, Args>,
): ClassDecorator & MethodDecorator {
  return declare({ kind: 'track', source: new TrackerSource('@Track', tracker as AnyTracker, argumentsFrom) });
}
