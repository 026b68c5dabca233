import type { IncomingMessage } from 'node:http';
import { currentFrame, describe, integrationOf, type KeyTracker, messageOf, type Tag } from '@keytracker/core';
import { Follower, TRACKERS_HEADER } from '@keytracker/http';
import type { Forwarder, Trip } from '../forwarding/forwarder.js';
import { isEventStream } from '../forwarding/relay-body.js';
import { reportOf } from '../messages/cache-status.js';
import { headersOf, INVALIDATE_HEADER, TAGS_HEADER, valueIn } from '../messages/headers.js';
import type { Definitions } from '../trackers/definitions.js';
import { headerText } from '../trackers/tag-list.js';
import type { Address } from './address.js';
import { isNotModified, isSameTag, sendNotModified } from './conditions.js';
import type { Flight } from './flights.js';
import { Recording } from './recording.js';
import {
  LARGEST_BODY,
  replay,
  storedBody,
  storedHeaders,
  type StoredResponse,
  updatedHeaders,
} from './stored-response.js';
import { canValidate, freshFor, type Head, isFor, type Terms, termsOf } from './terms.js';

/** How long a stale response with a validator is kept, for a 304 to refresh. */
const KEPT_STALE_MS = 3_600_000;
/** How long other requests wait for a body, which may be a stream without an end. */
const PATIENCE_MS = 5000;
/** Like a failure, these say nothing of the responses to come. */
const PASSING = [304, 408, 429];
const UNCONDITIONAL = { 'if-none-match': undefined, 'if-modified-since': undefined };

export interface FetcherParts {
  readonly cache: KeyTracker;
  readonly forwarder: Forwarder;
  readonly definitions: Pick<Definitions, 'follow'>;
  /** For responses that name no lifetime. */
  readonly ttl: number;
}

/** One miss. */
export interface Fetch extends Trip {
  readonly address: Address;
  readonly flight: Flight;
  /** What a 304 would refresh. */
  readonly stale: StoredResponse | undefined;
  /** The last response was not stored, so the client's own validators may as well save the origin its work. */
  readonly expectsNothing: boolean;
  /** Tells whether other requests could use such a response. */
  noteShared(shared: boolean): void;
}

/** Answers a miss from the origin, and stores what may be stored. */
export class Fetcher {
  readonly #parts: FetcherParts;
  readonly #follower = new Follower({ missing: 'ignore' }, 'keytracker proxy');

  constructor(parts: FetcherParts) {
    this.#parts = parts;
  }

  /** Call it in a scope that began before `stale` was found: that stamp decides whether the result is still current. */
  async fetch(fetch: Fetch): Promise<void> {
    const { exchange, stale, flight, expectsNothing } = fetch;
    const asked = exchange.headers;
    const askedAt = Date.now();
    const conditions = stale?.terms.validators ?? (expectsNothing ? {} : UNCONDITIONAL);
    const answer = await this.#parts.forwarder.ask(fetch, { ...asked, ...(stale && UNCONDITIONAL), ...conditions });
    // The origin may be slow for this caller alone.
    const isSlowForAll = answer === 504 && fetch.address.credentials.length === 0;
    if (typeof answer === 'number') return flight.land(isSlowForAll ? 'timed out' : 'go alone');
    const head = { status: answer.statusCode!, headers: headersOf(answer), asked, askedAt };
    if (stale === undefined || head.status !== 304) return this.#takeWhole(fetch, answer, head);

    answer.resume();
    const { etag } = answer.headers;
    if (etag !== undefined && !isSameTag(etag, valueIn(stale.headers, 'etag'))) {
      return this.fetch({ ...fetch, stale: undefined, expectsNothing: false });
    }
    return this.#refresh(fetch, stale, answer, {
      ...head,
      status: stale.status,
      headers: updatedHeaders(stale.headers, head.headers),
    });
  }

  async #refresh(fetch: Fetch, stale: StoredResponse, answer: IncomingMessage, head: Head): Promise<void> {
    const terms = this.#termsOf(fetch, answer, head);
    const followed = terms && this.#follow(fetch, stale.tags, answer.headers[TAGS_HEADER]);
    const isFresh = terms !== undefined && followed !== undefined && freshFor(terms) > 0;
    const refreshed = {
      ...stale,
      headers: storedHeaders(head.headers),
      terms: terms ?? { ...stale.terms, bornAt: head.askedAt },
    };
    fetch.noteShared(isFresh);
    const stored = isFresh && (await this.#store(fetch, { ...refreshed, tags: followed.text }, followed.tags));
    const status = `${fetch.outcome.status}; fwd-status=304${stored ? '; stored' : ''}`;
    replay(fetch.exchange, refreshed, { word: 'REVALIDATED', status });
    fetch.flight.land(isFresh ? 'look again' : 'go alone');
  }

  async #takeWhole(fetch: Fetch, answer: IncomingMessage, head: Head): Promise<void> {
    const { exchange, flight, outcome } = fetch;
    const fits = !isEventStream(answer) && !(Number(answer.headers['content-length']) > LARGEST_BODY);
    const terms = fits ? this.#termsOf(fetch, answer, head) : undefined;
    const followed = terms && this.#follow(fetch, '', answer.headers[TAGS_HEADER]);
    const isShared = terms !== undefined && followed !== undefined && freshFor(terms) > 0;
    if (head.status < 500 && !PASSING.includes(head.status)) fetch.noteShared(isShared);
    if (!isShared) flight.land('go alone');

    const status = `${outcome.status}; fwd-status=${head.status}${followed ? '; stored' : ''}`;
    const headers = [...head.headers, ...reportOf({ word: outcome.word, status })];
    if (isNotModified(head.asked, head.status, headers)) sendNotModified(exchange.response, headers);
    else exchange.response.writeHead(head.status, headers);
    if (terms === undefined || followed === undefined) return void (await this.#parts.forwarder.relay(fetch, answer));

    const body = await this.#record(fetch, answer).then((bytes) => bytes && storedBody(bytes, head.headers));
    const late = answer.trailers[TAGS_HEADER];
    const all = late === undefined ? followed : this.#follow(fetch, followed.text, late);
    if (body === undefined || all === undefined) return flight.land('go alone');
    const stored = { ...body, status: head.status, headers: storedHeaders(head.headers), terms, tags: all.text };
    await this.#store(fetch, stored, all.tags);
  }

  async #record(fetch: Fetch, answer: IncomingMessage): Promise<Buffer | undefined> {
    const recording = new Recording();
    const giveUp = (): void => {
      fetch.noteShared(false);
      fetch.flight.land('go alone');
    };
    const timer = setTimeout(giveUp, PATIENCE_MS);
    const take = (part: Buffer): boolean => recording.take(part) || (giveUp(), false);
    try {
      return (await this.#parts.forwarder.relay(fetch, answer, take)) ? recording.body() : undefined;
    } finally {
      clearTimeout(timer);
      recording.drop();
    }
  }

  #termsOf({ address }: Fetch, answer: IncomingMessage, head: Head): Terms | undefined {
    // It answers a change, whatever the method says.
    if (answer.headers[INVALIDATE_HEADER] !== undefined) return undefined;
    const terms = termsOf(head, this.#parts.ttl);
    return terms && isFor(terms, address, head.asked) ? terms : undefined;
  }

  /** `undefined`, with a warning, where a tag cannot be read. `text` names each tracker once. */
  #follow({ address }: Fetch, known: string, header: unknown = ''): { text: string; tags: Tag[] } | undefined {
    try {
      const { written, tags } = this.#parts.definitions.follow(`${known},${headerText(String(header))}`);
      const texts = written.map(({ name, args }) => `${name}(${JSON.stringify(args).slice(1, -1)})`);
      return { text: [...new Set(texts)].join(), tags };
    } catch (error) {
      this.#refuse(address, 'its KeyTracker-Tags cannot be read', error);
      return undefined;
    }
  }

  async #store({ address }: Fetch, stored: StoredResponse, tags: readonly Tag[]): Promise<boolean> {
    const ttl = Math.ceil(freshFor(stored.terms) + (canValidate(stored.terms) ? KEPT_STALE_MS : 0));
    if (ttl <= 0) return false;
    try {
      currentFrame()!.tag(tags);
      // An origin with a client of its own may have answered from its cache, and says how new that was.
      const header = valueIn(stored.headers, TRACKERS_HEADER.toLowerCase());
      this.#follower.follow({ url: undefined, header, redirected: false });
      const lifetime = Math.min(ttl, integrationOf(this.#parts.cache).settings.maxTtl);
      return await this.#parts.cache.set(address.key, stored, { variant: address.variant, ttl: lifetime });
    } catch (error) {
      this.#refuse(address, 'it is past a limit', error);
      return false;
    }
  }

  #refuse({ key }: Address, why: string, error: unknown): void {
    const cause = messageOf(error);
    const advice = `The response for ${describe(key.split('?', 1)[0])} is not stored, as ${why}: ${cause}`;
    // One warning for each kind of fault, whatever the URL and the arguments.
    integrationOf(this.#parts.cache).refuse(key, advice, `${why} ${cause.replace(/'.*'|".*"/s, '')}`);
  }
}
