import { isIdentityHeader } from '@keytracker/http';
import { closenessByValue, closenessOf, NOBODY, PERSON } from '../callers/identity.js';
import type { Exchange } from '../http/request-scope.js';
import { ATTACHED, CALLER, coverageOfVary, LOCALS, markOf } from './request-inputs.js';

/**
 * The marks, by input, of the ids and credentials that a `vary` has read or looked for. It may give one result for many
 * of them, as `id % 2` does. `read` holds the inputs that it has read.
 */
export function callerMarksOf(exchange: Exchange, read: readonly string[]): ReadonlyMap<string, string> {
  const names = read.flatMap((input) =>
    input === LOCALS ? 'locals' : input.startsWith(ATTACHED) ? input.slice(ATTACHED.length) : [],
  );
  const { closeness, identifiers, absences } = coverageOfVary(exchange, names);
  // A user's id outlasts their tokens and cookies.
  const inputs = closeness === PERSON ? [] : withOtherCredentials(read.filter(isHeaderOfCaller), exchange);
  if (identifiers.length > 0 || absences !== '' || names.some((name) => closenessOf(name) > NOBODY)) {
    inputs.push(CALLER + JSON.stringify(names));
  }
  return new Map(inputs.map((input) => [input, markOf(exchange, input)]));
}

export function isHeaderOfCaller(input: string): boolean {
  return !input.startsWith('@') && (isIdentityHeader(input) || closenessByValue(input) > NOBODY);
}

/** The cookies may hold nothing but settings. */
function withOtherCredentials(headers: string[], { request }: Exchange): string[] {
  return headers.includes('cookie') ? [...headers, ...Object.keys(request.headers).filter(isIdentityHeader)] : headers;
}
