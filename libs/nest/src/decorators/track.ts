import type { AnyTracker, Tracker } from '@keytracker/core';
import type { RouteRequest } from '../declarations/route-request.js';
import { type ArgumentsFrom, TrackerSource } from '../declarations/tracker-source.js';
import { declare } from './declare.js';

/**
 * Tags the request's scope once its guards have passed. The arguments are the route's params of the same names, or
 * what `argumentsFrom` returns. Where one is missing or ill-formed, the request goes on and nothing is cached.
 *
 * On other handlers they go by name from the GraphQL args, the payload or the event, and on plain methods by position.
 * `argumentsFrom` then gets the method's own arguments.
 */
export function Track<Args extends readonly unknown[], Request = RouteRequest>(
  tracker: Tracker<Args>,
  argumentsFrom?: ArgumentsFrom<Request, Args>,
): ClassDecorator & MethodDecorator {
  return declare({ kind: 'track', source: new TrackerSource('@Track', tracker as AnyTracker, argumentsFrom) });
}
