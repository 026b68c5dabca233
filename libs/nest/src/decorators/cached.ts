import {
  checkOptionNames,
  describe,
  type Duration,
  type LifetimeOptions,
  toMilliseconds,
  toProbability,
} from '@keytracker/core';
import { declare } from './declarations.js';
import type { RouteRequest } from './route-request.js';

type VaryValue = string | number | bigint | boolean | null | undefined;

/** There is no `staleWhileRevalidate`: a handler cannot run in the background, without its request. */
export interface CachedOptions<Request = RouteRequest> extends Omit<LifetimeOptions, 'staleWhileRevalidate'> {
  /**
   * What else the response depends on: a value, a list of values, or an object of named ones. A request is served
   * uncached where the function throws, or any value is `undefined` or `null`.
   */
  vary?: (request: Request) => VaryValue | readonly VaryValue[] | Readonly<Record<string, VaryValue>>;
  /** The response is the same for everyone, so requests with `Authorization` or `Cookie` share it too. */
  public?: boolean;
  /** How long other requests wait for the handler. A slower one still answers, but is not kept. */
  timeout?: Duration;
}

const DURATIONS = ['ttl', 'minTtl', 'staleIfError', 'timeout'] as const;

/** Caches a GET's response under its path and query. On a controller, a method's own `@Cached` replaces it. */
export function Cached<Request = RouteRequest>(options: CachedOptions<Request> = {}): ClassDecorator & MethodDecorator {
  checkOptionNames(options, [...DURATIONS, 'refreshProbability', 'vary', 'public'], '@Cached');
  const [ttl = Infinity, minTtl = 0] = DURATIONS.map((name) => {
    const duration = options[name];
    if (duration === undefined) return undefined;
    return toMilliseconds(duration, `@Cached: ${name}`, { allowZero: name !== 'ttl' && name !== 'timeout' });
  });
  if (minTtl > ttl) throw new TypeError('@Cached: minTtl must not be longer than ttl');
  if (options.refreshProbability !== undefined) {
    toProbability(options.refreshProbability, '@Cached: refreshProbability');
  }
  if (options.vary !== undefined && typeof options.vary !== 'function') {
    throw new TypeError(`@Cached: vary must be a function of the request; got ${describe(options.vary)}`);
  }
  if (options.public !== undefined && typeof options.public !== 'boolean') {
    throw new TypeError(`@Cached: public must be true or false; got ${describe(options.public)}`);
  }
  return declare({ kind: 'cached', options });
}
