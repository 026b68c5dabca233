import { type AnyTracker, checkOptionNames, toChoice, toList, toName, type Tracker } from '@keytracker/core';
import type { InvalidatesOptions } from '../declarations/options.js';
import type { RouteRequest } from '../declarations/route-request.js';
import { type ArgumentsFrom, TrackerSource } from '../declarations/tracker-source.js';
import { declare } from './declare.js';

/**
 * Invalidates the tracker when the handler ends, also when it throws, and before its result leaves. The arguments
 * are found as for `@Track`. On a controller, it applies to every route but GET, HEAD and OPTIONS.
 */
export function Invalidates(tracker: AnyTracker, options?: InvalidatesOptions): ClassDecorator & MethodDecorator;
export function Invalidates<Args extends readonly unknown[], Request = RouteRequest>(
  tracker: Tracker<Args>,
  argumentsFrom: ArgumentsFrom<Request, Args>,
  options?: InvalidatesOptions,
): ClassDecorator & MethodDecorator;
export function Invalidates(
  tracker: AnyTracker,
  second?: InvalidatesOptions | ((request: never) => unknown),
  third?: InvalidatesOptions,
): ClassDecorator & MethodDecorator {
  const [argumentsFrom, options = {}] = typeof second === 'function' ? [second, third] : [undefined, second ?? third];
  const source = new TrackerSource('@Invalidates', tracker, argumentsFrom);
  checkOptions(options, source.label);
  return declare({ kind: 'invalidates', source, options });
}

/** A mistake found at the first request would cost an invalidation. */
function checkOptions(options: InvalidatesOptions, label: string): void {
  checkOptionNames(options, ['wait', 'reason', 'mode', 'apps', 'soft'], label);
  const { wait = 'all', mode = 'strict', apps = '*', soft = false, reason = '' } = options;
  toChoice(wait, ['all', 'commit'], `${label}: wait`);
  toChoice(mode, ['strict', 'reference'], `${label}: mode`);
  if (typeof soft !== 'boolean') throw new TypeError(`${label}: soft must be true or false`);
  if (typeof reason !== 'string') throw new TypeError(`${label}: reason must be a string`);
  if (toList(apps).length === 0) throw new TypeError(`${label}: apps must name at least one app`);
  if (apps !== '*') toList(apps).forEach((app) => toName(app, `${label}: each of apps`));
}
