import { type Integration, integrationOf, type KeyTracker } from '@keytracker/core';
import type { Change } from '../changes/change.js';
import type { Forwarder } from '../forwarding/forwarder.js';
import { bypass, type Outcome, refuse } from '../messages/cache-status.js';
import type { Exchange } from '../messages/exchange.js';
import { directivesOf } from '../messages/headers.js';
import type { Address } from './address.js';
import { Fetcher, type FetcherParts } from './fetcher.js';
import { Flights, type Landing } from './flights.js';
import { MOST_STEPS, nextAddress } from './lookup.js';
import { hitOn, replay, type StoredResponse } from './stored-response.js';
import { canValidate, freshFor, isFor, isFreshEnough } from './terms.js';

/** One for the URL's first response, one for the request's own variant, and one for a fetch that was overtaken. */
const MOST_JOINS = 3;

/** A request that the cache may answer. */
interface Visit {
  readonly exchange: Exchange;
  readonly change: Change;
  readonly first: Address;
  joinsLeft: number;
  /** The miss for which it has waited on another request's fetch. */
  joined?: Outcome;
}

/** Decides between a stored response, a fetch under way, and a fetch of the request's own. */
export class ResponseCache {
  readonly #cache: KeyTracker;
  readonly #client: Integration;
  readonly #forwarder: Forwarder;
  readonly #fetcher: Fetcher;
  readonly #flights = new Flights();

  constructor(parts: FetcherParts) {
    this.#cache = parts.cache;
    this.#client = integrationOf(parts.cache);
    this.#forwarder = parts.forwarder;
    this.#fetcher = new Fetcher(parts);
  }

  async serve(exchange: Exchange, change: Change, first: Address): Promise<void> {
    const visit: Visit = { exchange, change, first, joinsLeft: MOST_JOINS };
    while (!exchange.response.destroyed) {
      if (!(await this.#client.canCache(first.key))) {
        return this.#forwarder.pass({ exchange, change, outcome: bypass('no-registry') });
      }
      const landing = await this.#cache.run(() => this.#attempt(visit, first, 1));
      if (landing === undefined) return;
      if (landing === 'timed out') return refuse(exchange.response, 504, 'The origin took too long', visit.joined!);
      visit.joinsLeft = landing === 'go alone' ? 0 : visit.joinsLeft - 1;
    }
  }

  /**
   * Gives the landing of the fetch that it has joined, if any. A miss is answered in the scope that read it. A hit tags
   * its scope, so what replaces it is fetched in the one around, which is older than the read and has no tags.
   */
  async #attempt(visit: Visit, address: Address, step: number): Promise<Landing | undefined> {
    const { headers } = visit.exchange;
    const stored = await this.#cache.run(async () => {
      const found = await this.#cache.get<StoredResponse>(address.key, { variant: address.variant });
      return found ?? this.#answer(visit, address, undefined);
    });
    if (typeof stored !== 'object') return stored;
    if (isFor(stored.terms, address, headers)) return this.#answer(visit, address, stored);
    const next = step < MOST_STEPS ? nextAddress(address, stored, headers) : undefined;
    return next === undefined ? this.#answer(visit, address, undefined) : this.#attempt(visit, next, step + 1);
  }

  async #answer(visit: Visit, address: Address, stored: StoredResponse | undefined): Promise<Landing | undefined> {
    const { exchange, change, joined } = visit;
    const { headers, request, response } = exchange;
    if (stored !== undefined && isFreshEnough(stored.terms, headers)) {
      const outcome: Outcome = joined ? { word: 'HIT', status: `${joined.status}; collapsed` } : hitOn(stored);
      return void replay(exchange, stored, outcome);
    }
    const absent = address === visit.first ? 'uri-miss' : 'vary-miss';
    const cause = stored === undefined ? absent : freshFor(stored.terms) > 0 ? 'request' : 'stale';
    const outcome: Outcome = { word: 'MISS', status: `fwd=${cause}` };
    const directives = directivesOf(headers['cache-control'] ?? headers['pragma']);
    if (directives.has('only-if-cached')) {
      return void refuse(response, 504, 'Not in the cache', { word: 'MISS', status: 'detail=only-if-cached' });
    }

    const flights = this.#flights;
    const id = JSON.stringify(address);
    const insists = directives.has('no-cache') || directives.get('max-age') === '0';
    const running = visit.joinsLeft > 0 && !insists ? flights.toJoin(id) : undefined;
    if (running !== undefined) {
      visit.joined = outcome;
      return running;
    }
    if (request.method === 'HEAD' || directives.has('no-store')) {
      return void (await this.#forwarder.pass({ exchange, change, outcome }));
    }
    const flight = flights.begin(id);
    try {
      await this.#fetcher.fetch({
        exchange,
        change,
        outcome,
        address,
        flight,
        stale: stored !== undefined && canValidate(stored.terms) ? stored : undefined,
        expectsNothing: flights.isUnshared(id),
        isWanted: () => flight.isOpen,
        noteShared: (shared) => flights.noteShared(id, shared),
      });
    } finally {
      flight.land('look again');
    }
    return undefined;
  }
}
