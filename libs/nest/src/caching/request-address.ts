import { describe, isUsualSpelling, type Variant } from '@keytracker/core';
import { VersioningType } from '@nestjs/common';
import { signOfIdentity } from '../callers/identity.js';
import type { CachedOptions } from '../declarations/options.js';
import type { Exchange } from '../http/request-scope.js';
import { callSync } from '../support/call-sync.js';
import { forbidsStoring } from './header-changes.js';

export interface RequestAddress {
  readonly key: string;
  readonly variant: Variant;
}

/** An empty segment, or an escape that stands for a letter, a digit or one of `-._~`. */
const NEEDLESS_SPELLING = /\/\/|%(?:2[de]|3\d|[46][1-9a-f]|[57][\da]|5f|7e)/i;
/** The usual URL, which has no other spelling. */
const PLAIN_URL = /^(?:\/[a-z\d_.-]+)+(?:$|\?.)/;
const CAPITAL = /[A-Z]/;

/** Where the response to this request is cached, or `undefined` where it must not be. */
export function addressOf(exchange: Exchange, options: CachedOptions<never>): RequestAddress | undefined {
  if (!isCacheable(exchange, options)) return undefined;
  const { request, route } = exchange;
  try {
    const variant = options.vary === undefined ? {} : variantFrom(callSync(options.vary, undefined, [request]));
    if (variant === undefined) return undefined;
    variant.host = request.host?.toLowerCase() ?? '';
    variant.$route = route.id;
    // A handler may go by the header, whether or not the app trusts its proxy.
    const forwarded = request.headers['x-forwarded-proto'];
    variant.$scheme = forwarded === undefined ? request.protocol : `${request.protocol} ${String(forwarded)}`;
    const version = requestedVersion(exchange);
    if (version !== undefined) variant.$version = JSON.stringify(version);
    return { key: request.originalUrl, variant };
  } catch (error) {
    route.runtime.warnOnce(`@Cached on ${route.label}: vary failed, so a request was served uncached`, error);
    return undefined;
  }
}

function isCacheable(exchange: Exchange, options: CachedOptions<never>): boolean {
  const { method, headers } = exchange.request;
  if ((method !== 'GET' && method !== 'HEAD') || exchange.route.neverCached) return false;
  // The key does not cover a body.
  if (Number(headers['content-length'] ?? 0) !== 0 || headers['transfer-encoding'] !== undefined) return false;
  if (forbidsStoring(exchange.response.getHeader('cache-control')) || isRespelled(exchange)) return false;
  if (options.vary !== undefined || options.public === true) return true;
  const sign = signOfIdentity(exchange.request);
  if (sign !== undefined) refusePersonal(exchange, `the request has ${sign}`);
  else if (exchange.route.isRequestScoped)
    refusePersonal(exchange, 'the controller, or an interceptor or pipe of it, is request-scoped');
  return sign === undefined && !exchange.route.isRequestScoped;
}

export function refusePersonal({ request, route }: Exchange, reason: string): void {
  const fix = 'Give it a vary that tells callers apart by that, or public: true if all of them get the same';
  route.runtime.refuse(request.originalUrl, route.label, `${reason}. ${fix}`);
}

/** Routers take `/USERS/7`, `/%75sers/7` or `/users/7/` for `/users/7`. As keys, those would slip past its invalidation. */
function isRespelled({ request, scope }: Exchange): boolean {
  const url = request.originalUrl;
  const pattern = scope.platform.patternOf(request);
  if (PLAIN_URL.test(url) && !CAPITAL.test(pattern)) return false;
  const queryAt = url.indexOf('?');
  const path = queryAt === -1 ? url : url.slice(0, queryAt);
  if (!path.startsWith('/') || NEEDLESS_SPELLING.test(path)) return true;
  // An invalidation reaches the usual ways to escape a path, but not each mixture of them.
  if (/[^\w./-]/.test(path) && !isUsualSpelling(path)) return true;
  if (queryAt === url.length - 1 || (path.endsWith('/') && !/[/*}]$|\*/.test(pattern))) return true;
  if (!CAPITAL.test(path) && !CAPITAL.test(pattern)) return false;
  const literals = pattern.split('/');
  const folded = pattern.toLowerCase().split('/');
  return path.split('/').some((segment) => !literals.includes(segment) && folded.includes(segment.toLowerCase()));
}

/** One handler may serve several versions, and tell them apart. */
function requestedVersion({ request, route: { versioning } }: Exchange): unknown {
  switch (versioning?.type) {
    case VersioningType.HEADER:
      return request.headers[versioning.header.toLowerCase()];
    case VersioningType.MEDIA_TYPE:
      return request.headers.accept;
    case VersioningType.CUSTOM:
      return versioning.extractor(request.raw ?? request);
    default:
      return undefined;
  }
}

/** `undefined` where a value is missing: all the callers that `vary` cannot tell apart would share one entry. */
function variantFrom(result: unknown): Record<string, string> | undefined {
  const named = typeof result === 'object' && result !== null && !Array.isArray(result) ? result : { vary: result };
  const pairs = Object.entries(named).map(([name, value]) => [name, textOf(value)] as const);
  if (pairs.length === 0 || Object.getPrototypeOf(Object.getPrototypeOf(named) ?? Object.prototype) !== null) {
    throw new TypeError('it must return a value, a list of values or a plain object that names some');
  }
  const reserved = pairs.find(([name]) => name === 'host' || name.startsWith('$'));
  if (reserved !== undefined) throw new TypeError(`the name ${describe(reserved[0])} is reserved`);
  return pairs.some(([, text]) => text === undefined)
    ? undefined
    : (Object.fromEntries(pairs) as Record<string, string>);
}

function textOf(value: unknown): string | undefined {
  if (value == null || Number.isNaN(value)) return undefined;
  if (Array.isArray(value)) {
    const texts = Array.from(value, textOf);
    return texts.length === 0 || texts.includes(undefined) ? undefined : JSON.stringify(texts);
  }
  if (['string', 'number', 'bigint', 'boolean'].includes(typeof value)) return String(value);
  throw new TypeError(`each value must be a string, a number or a boolean; got one of type ${typeof value}`);
}
