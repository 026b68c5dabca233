import { randomBytes } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { integrationOf, messageOf } from '@keytracker/core';
import { type Address, addressOf } from '../caching/address.js';
import type { FetcherParts } from '../caching/fetcher.js';
import { findAtOnce } from '../caching/lookup.js';
import { ResponseCache } from '../caching/response-cache.js';
import { hitOn, replay, type StoredResponse } from '../caching/stored-response.js';
import { Change, type ChangeParts } from '../changes/change.js';
import { bypass, type Outcome, refuse } from '../messages/cache-status.js';
import { type Exchange, exchangeOf } from '../messages/exchange.js';
import type { Handler } from './server.js';
import { TurnEnd } from './turn-end.js';

/** The way of every request: rules, then the cache, then the origin. */
export function handlerFor(parts: FetcherParts & ChangeParts): Handler {
  const responses = new ResponseCache(parts);
  const client = integrationOf(parts.cache);
  const turnEnd = new TurnEnd();
  const name = `keytracker-${randomBytes(4).toString('hex')}`;

  async function answer(
    exchange: Exchange,
    change: Change,
    place: Address | Outcome,
    upgrades: boolean,
  ): Promise<void> {
    await change.begin();
    if ('key' in place) return responses.serve(exchange, change, place);
    const offer = upgrades ? { connection: 'Upgrade', upgrade: exchange.request.headers.upgrade } : {};
    return parts.forwarder.pass({ exchange, change, outcome: place }, { ...exchange.headers, ...offer });
  }

  function sendHit(exchange: Exchange, stored: StoredResponse): void {
    try {
      replay(exchange, stored, hitOn(stored));
    } catch (error) {
      fail(exchange.response, error);
    }
  }

  /** Such as for an answer whose status or headers Node will not send. */
  function fail(response: ServerResponse, error: unknown): void {
    client.emit({ type: 'warning', message: `A request failed: ${messageOf(error)}` });
    if (!response.writableEnded) refuse(response, 502, 'The request could not be served', bypass('error'));
  }

  return (request, response, upgrades) => {
    try {
      const exchange = exchangeOf(request, response, name);
      if (exchange === undefined) return refuse(response, 400, 'The target must be a path', bypass('url'));
      if (request.headers.via?.includes(name))
        return refuse(response, 508, 'The origin leads back here', bypass('loop'));
      const change = new Change(parts, exchange);
      const place = upgrades ? bypass('upgrade') : addressOf(exchange);
      const stored = 'key' in place && !change.firesRules ? findAtOnce(client, place, exchange.headers) : undefined;
      if (stored !== undefined) return turnEnd.add(() => sendHit(exchange, stored));
      return answer(exchange, change, place, upgrades).catch((error: unknown) => fail(response, error));
    } catch (error) {
      return fail(response, error);
    }
  };
}
