import type { Duration, GetOrSetOptions, InvalidateOptions, LifetimeOptions, Variant } from '@keytracker/core';
import type { RouteRequest } from './route-request.js';

type VaryValue = string | number | bigint | boolean | null | undefined;

/** There is no `staleWhileRevalidate`: a handler cannot run in the background, without its request. */
export interface CachedOptions<Request = RouteRequest> extends Omit<LifetimeOptions, 'staleWhileRevalidate'> {
  /**
   * What else the response depends on: a value, a list of values, or an object of named ones. A request is served
   * uncached where the function throws, or any value is `undefined` or `null`.
   */
  vary?: (request: Request) => VaryValue | readonly VaryValue[] | Readonly<Record<string, VaryValue>>;
  /** The response is the same for everyone, so requests with a sign of who is calling share it too. */
  public?: boolean;
  /** How long other requests wait for the handler. A slower one still answers, but is not kept. */
  timeout?: Duration;
}

/** For any method but an HTTP route. Each function gets the method's arguments and its `this`: annotate them. */
export interface CachedMethodOptions extends LifetimeOptions, Pick<GetOrSetOptions, 'isolate' | 'verify'> {
  /** The whole key. By default it names the class, the method and the arguments: `UsersService.find(7)`. */
  key?: (this: never, ...args: never[]) => string;
  /** What else the result depends on. `() => ({})` says that every caller gets the same. */
  variant?: (this: never, ...args: never[]) => Variant;
  /** How long other calls wait for the method. A slower one still answers, but is not kept. */
  timeout?: Duration;
}

/** The options of `invalidate()`, less those that make sense for one call only. */
export type InvalidatesOptions = Omit<InvalidateOptions, 'at' | 'transaction'>;

export const ROUTE_ONLY_OPTIONS = ['vary', 'public'] as const;
export const METHOD_ONLY_OPTIONS = ['key', 'variant', 'staleWhileRevalidate', 'isolate', 'verify'] as const;
