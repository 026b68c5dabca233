import { isIdentityHeader } from '@keytracker/http';
import type { Coverage } from '../callers/coverage.js';
import { closenessByValue, NOBODY } from '../callers/identity.js';
import { identifiersFor } from '../callers/rerun-vary.js';
import type { Exchange } from '../http/request-scope.js';
import { CALLER, markOf } from './request-inputs.js';

/** The ids and credentials that a `vary` has read. It may give one result for many of them, as `id % 2` does. */
export interface CallerInputs {
  /** By input. */
  readonly marks: ReadonlyMap<string, string>;
  /** Whether a hit would find each of them too. */
  readonly areSeenOnHit: boolean;
}

export function callerInputsOf(exchange: Exchange, coverage: Coverage): CallerInputs {
  const { request, route } = exchange;
  const headers = Object.keys(request.headers).filter((name) => coverage.has({ what: name }) && namesCaller(name));
  const marks = new Map(headers.map((name) => [name, markOf(exchange, name)]));
  const ofHeaders = new Set(marks.values());
  const others = coverage.identifiers.filter((identifier) => !ofHeaders.has(identifier));
  if (others.length === 0) return { marks, areSeenOnHit: true };
  const onHit = new Set(identifiersFor(route.cached!.vary!, request));
  marks.set(CALLER, markOf(exchange, CALLER));
  return { marks, areSeenOnHit: others.every((identifier) => onHit.has(identifier)) };
}

function namesCaller(header: string): boolean {
  return isIdentityHeader(header) || closenessByValue(header) > NOBODY;
}
