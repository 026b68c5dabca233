import { hash } from 'node:crypto';
import type { Coverage } from '../callers/coverage.js';
import { holdsSomething, isAttached, isTracing } from '../callers/identity.js';
import { absencesFor, coverageOf } from '../callers/rerun-vary.js';
import type { Exchange } from '../http/request-scope.js';

/*
 * An input is a part of the request, beyond its address, that a response was made from: a header by its name, or one
 * of these. No header's name starts with `@`.
 */
export const ALL_HEADERS = '@headers';
export const CLIENT_ADDRESS = '@ip';
export const PEER_ADDRESS = '@peer';
export const LOCALS = '@locals';
/** `params` and `query`, into which a guard may have written what the URL does not say. */
export const PARSED_URL = '@parsed';
/** Where the route's `vary` finds nothing. */
export const ABSENCES = '@absences';
/** The ids that the route's `vary` reads. Before a JSON list of the properties through which it reaches them. */
export const CALLER = '@caller';
/** Before the name of a property that a guard or a middleware may attach. */
export const ATTACHED = '@request.';
/** Before the name of a header of which only the presence counts. */
export const PRESENT = '@has.';

const LONGEST_PLAIN = 200;

/**
 * What the request has for an input, or `''` for nothing. A digest, because it may be a credential, or long. Each hit
 * compares the parsed URL, which is rarely either.
 */
export function markOf(exchange: Exchange, input: string): string {
  const value = valueOf(exchange, input);
  return input === PARSED_URL && (value as string).length <= LONGEST_PLAIN ? (value as string) : digest(value);
}

export function digest(value: unknown): string {
  return value === undefined ? '' : hash('sha256', String(value), 'base64url');
}

export function coverageOfVary({ request, response, route }: Exchange, names: readonly string[]): Coverage {
  const holders = request.raw === undefined ? [request, response] : [request, request.raw, response];
  return coverageOf(() => route.cached?.vary?.(request as never), holders, names);
}

function valueOf(exchange: Exchange, input: string): unknown {
  const { request, response, route } = exchange;
  const { headers } = request;
  if (!input.startsWith('@')) return Object.hasOwn(headers, input) ? headers[input] : undefined;
  switch (input) {
    case ALL_HEADERS:
      return textOfHeaders(headers);
    case CLIENT_ADDRESS:
      return [request.ip, ...(request.ips ?? [])];
    case PEER_ADDRESS:
      return request.socket?.remoteAddress;
    case PARSED_URL:
      return JSON.stringify([request.params, request.query]);
    case ABSENCES:
      return route.cached?.vary && absencesFor(route.cached.vary, request);
    case LOCALS:
      return holdsSomething(response.locals) || undefined;
    default:
      if (input.startsWith(CALLER)) {
        return JSON.stringify(coverageOfVary(exchange, JSON.parse(input.slice(CALLER.length)) as string[]).identifiers);
      }
      if (input.startsWith(PRESENT)) return Object.hasOwn(headers, input.slice(PRESENT.length)) || undefined;
      return isAttached(request, input.slice(ATTACHED.length)) || undefined;
  }
}

export function textOfHeaders(headers: object): string {
  const pairs = Object.entries(headers).filter(([name]) => !isTracing(name));
  return JSON.stringify(pairs.sort(([a], [b]) => (a < b ? -1 : 1)));
}
