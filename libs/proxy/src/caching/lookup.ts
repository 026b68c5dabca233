import { digest, type Integration } from '@keytracker/core';
import type { RequestHeaders } from '../messages/exchange.js';
import { type Address, digestOf } from './address.js';
import type { StoredResponse } from './stored-response.js';
import { isFor, isFreshEnough } from './terms.js';

/*
 * Only a response tells what it varies by. So the first one for a URL is stored under the plain address, and shows
 * the requests that it does not suit where to look next.
 */

export const MOST_STEPS = 4;

/** The usual hit, from memory and without a promise. */
export function findAtOnce(client: Integration, first: Address, headers: RequestHeaders): StoredResponse | undefined {
  let address: Address | undefined = first;
  for (let step = 0; address !== undefined && step < MOST_STEPS; step++) {
    const here: Address = address;
    address = undefined;
    const hit = client.hitAtOnce(here.key, here.variant, (value) => {
      const stored = value as StoredResponse;
      if (isFor(stored.terms, here, headers)) return isFreshEnough(stored.terms, headers);
      address = nextAddress(here, stored, headers);
      return false;
    });
    if (hit !== undefined) return hit as StoredResponse;
  }
  return undefined;
}

/** `undefined` where the response has nothing more to tell, and a new one takes its place. */
export function nextAddress(address: Address, { terms }: StoredResponse, headers: RequestHeaders): Address | undefined {
  const { key, variant, credentials } = address;
  const more = terms.madeFor.map(([name]): [string, string] => [`$vary:${name}`, digestOf(headers, name)]);
  if (terms.offeredTo !== 'everybody' && credentials.length > 0)
    more.push(['$credentials', digest(credentials.join())]);
  if (more.every(([name]) => name in variant)) return undefined;
  return { key, variant: { ...variant, ...Object.fromEntries(more) }, credentials };
}
