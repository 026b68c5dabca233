import { checkOptionNames, describe, toMilliseconds, toProbability } from '@keytracker/core';
import {
  type CachedMethodOptions,
  type CachedOptions,
  METHOD_ONLY_OPTIONS,
  ROUTE_ONLY_OPTIONS,
} from '../declarations/options.js';
import type { RouteRequest } from '../declarations/route-request.js';
import { declare } from './declare.js';

const SHARED_OPTIONS = ['ttl', 'minTtl', 'refreshProbability', 'staleIfError', 'timeout'];
const DURATIONS = ['ttl', 'minTtl', 'staleIfError', 'staleWhileRevalidate', 'timeout'] as const;

/**
 * Caches a GET's response under its path and query, or another method's result under a key from its arguments. A
 * method's own `@Cached` replaces its class's.
 */
export function Cached<Request = RouteRequest>(options?: CachedOptions<Request>): ClassDecorator & MethodDecorator;
export function Cached(options: CachedMethodOptions): ClassDecorator & MethodDecorator;
export function Cached(options: CachedOptions<never> & CachedMethodOptions = {}): ClassDecorator & MethodDecorator {
  checkOptionNames(options, [...SHARED_OPTIONS, ...ROUTE_ONLY_OPTIONS, ...METHOD_ONLY_OPTIONS], '@Cached');
  const [ttl = Infinity, minTtl = 0] = DURATIONS.map((name) => {
    const duration = options[name];
    if (duration === undefined) return undefined;
    return toMilliseconds(duration, `@Cached: ${name}`, { allowZero: name !== 'ttl' && name !== 'timeout' });
  });
  if (minTtl > ttl) throw new TypeError('@Cached: minTtl must not be longer than ttl');
  for (const name of ['refreshProbability', 'verify'] as const) {
    if (options[name] !== undefined) toProbability(options[name], `@Cached: ${name}`);
  }
  const check = (name: keyof typeof options, type: string, expected: string): void => {
    if (options[name] === undefined || typeof options[name] === type) return;
    throw new TypeError(`@Cached: ${name} must be ${expected}; got ${describe(options[name])}`);
  };
  check('vary', 'function', 'a function of the request');
  check('key', 'function', 'a function of the arguments');
  check('variant', 'function', 'a function of the arguments');
  check('public', 'boolean', 'true or false');
  check('isolate', 'boolean', 'true or false');
  return declare({ kind: 'cached', options });
}
