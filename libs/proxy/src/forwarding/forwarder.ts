import type { IncomingMessage } from 'node:http';
import { atMost, type Integration, messageOf } from '@keytracker/core';
import type { Change } from '../changes/change.js';
import { type Outcome, refuse, reportOf } from '../messages/cache-status.js';
import { type Exchange, hasBody, type RequestHeaders } from '../messages/exchange.js';
import { headersOf } from '../messages/headers.js';
import type { Origin } from './origin.js';
import { type Listener, relayBody } from './relay-body.js';
import { tunnel } from './tunnel.js';

/** A change that has timed out may still be made. Its answer is awaited for this many timeouts more. */
const LATE_TIMEOUTS = 10;

/** A request on its way to the origin. */
export interface Trip {
  readonly exchange: Exchange;
  readonly change: Change;
  readonly outcome: Outcome;
  /** Whether the cache wants the answer, also where the client has gone. */
  readonly isWanted?: () => boolean;
}

/** Takes requests to the origin and answers back, and lets no answer leave before its invalidations are delivered. */
export class Forwarder {
  readonly #origin: Origin;
  readonly #timeout: number;
  readonly #client: Pick<Integration, 'emit'>;

  constructor(origin: Origin, timeout: number, client: Pick<Integration, 'emit'>) {
    this.#origin = origin;
    this.#timeout = timeout;
    this.#client = client;
  }

  async pass(trip: Trip, headers = trip.exchange.headers): Promise<void> {
    const answer = await this.ask(trip, headers);
    if (typeof answer === 'number') return;
    if (answer.statusCode === 101) return tunnel(trip.exchange.request.socket, answer, reportOf(trip.outcome));
    trip.exchange.response.writeHead(answer.statusCode!, [...headersOf(answer), ...reportOf(trip.outcome)]);
    await this.relay(trip, answer);
  }

  /** The head of the origin's answer, or the status that the client was given in its place. */
  async ask(trip: Trip, headers: RequestHeaders): Promise<IncomingMessage | 502 | 504> {
    const { exchange, change, outcome, isWanted } = trip;
    const { request, response } = exchange;
    const controller = new AbortController();
    const onClose = (): void => void (change.isExpected || isWanted?.() || controller.abort());
    response.once('close', onClose);
    const answering = this.#origin.send(exchange, headers, controller.signal);
    const result = await this.#inTime(request, answering).catch((error: unknown) => new Error(messageOf(error)));
    response.off('close', onClose);
    if (result !== undefined && !(result instanceof Error)) {
      await change.answered(result);
      return result;
    }

    const cause = result?.message ?? `no answer came within ${this.#timeout} ms`;
    if (!response.destroyed) this.#client.emit({ type: 'warning', message: `The origin failed: ${cause}` });
    await change.answered(undefined);
    const status = result === undefined ? 504 : 502;
    refuse(response, status, status === 504 ? 'The origin took too long' : 'The origin did not answer', outcome);
    if (status === 504 && change.isExpected) {
      await change.answered(await atMost(LATE_TIMEOUTS * this.#timeout, answering));
    }
    controller.abort();
    return status;
  }

  /** Sends the body after a head that the caller has written. `false` where it broke off. */
  relay({ exchange, change, isWanted }: Trip, answer: IncomingMessage, take?: Listener['take']): Promise<boolean> {
    return relayBody(answer, exchange.response, this.#timeout, {
      take,
      isWanted: () => change.isExpected || isWanted?.() === true,
      beforeEnd: () => change.ended(answer),
    });
  }

  /** `undefined` where the time runs out. It starts anew while the request's body moves. */
  #inTime(request: IncomingMessage, answering: Promise<IncomingMessage>): Promise<IncomingMessage | undefined> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => resolve(undefined), this.#timeout);
      const refresh = (): void => void timer.refresh();
      if (hasBody(request)) request.on('data', refresh);
      void answering.then(resolve, reject).finally(() => {
        request.off('data', refresh);
        clearTimeout(timer);
      });
    });
  }
}
