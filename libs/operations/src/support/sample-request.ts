import { METHODS } from 'node:http';
import { describe } from '@keytracker/core';
import { canonicalAddress, type RuleRequest, strayIn } from '@keytracker/rules';
import { toText } from './input.js';

/** A slip in a dry run's request would look like a rule that does not match. */
export function checkSample(request: RuleRequest): void {
  const { method = 'GET', url, ip } = request ?? {};
  if (!METHODS.includes(toText(method, 'method').toUpperCase())) {
    throw new TypeError(`${describe(method)} is not an HTTP method`);
  }
  if (ip !== undefined && canonicalAddress(toText(ip, 'ip')) === undefined) {
    throw new TypeError(`ip must be an address such as 192.0.2.7; got ${describe(ip)}`);
  }
  if (url !== undefined) checkTyped(url, 'url');
}

export function checkTyped(text: string, name: string): void {
  const stray = strayIn(toText(text, name));
  if (stray !== undefined) throw new TypeError(`The ${name} ${describe(text)} ${stray.cause}`);
}
