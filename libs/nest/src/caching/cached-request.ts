import {
  type FillContext,
  FillTimeoutError,
  type IntegrationFillOptions,
  integrationOf,
  messageOf,
  type Variant,
} from '@keytracker/core';
import { HttpException } from '@nestjs/common';
import { Observable, type Subscriber } from 'rxjs';
import type { CachedOptions } from '../declarations/options.js';
import type { Exchange } from '../http/request-scope.js';
import { InputWatch } from './input-watch.js';
import { Recording } from './recording.js';
import { replay } from './replay.js';
import { refusePersonal, type RequestAddress } from './request-address.js';
import { digest, markOf } from './request-inputs.js';
import { comparable, type StoredResponse } from './stored-response.js';
import { adviceOnUnlinked } from './unlinked-tracker.js';

/** Runs the rest of the interceptors and the handler, in the async context of this call. */
type Handle = () => Observable<unknown>;

/** Answers from the cache, or runs the handler and keeps what it sends. Without an `address` it only runs the handler. */
export function serveCached(
  exchange: Exchange,
  options: CachedOptions<never>,
  address: RequestAddress | undefined,
  handle: Handle,
): Observable<unknown> {
  if (address === undefined) return bypass(exchange, handle);
  return new Observable((subscriber) => {
    new CachedRequest(exchange, options, handle, subscriber).serve(address).catch((error) => subscriber.error(error));
  });
}

/** The usual hit. Resolves once Nest may go on. */
export function replayAtOnce(exchange: Exchange, address: RequestAddress): Promise<void> | undefined {
  const stored = hitAtOnce(exchange, address);
  return stored && replay(exchange, stored);
}

function hitAtOnce(exchange: Exchange, { key, variant }: RequestAddress): StoredResponse | undefined {
  try {
    const { cache } = exchange.route.runtime;
    const found = integrationOf(cache).hitAtOnce(key, variant, (stored) => fits(exchange, stored as StoredResponse));
    return found as StoredResponse | undefined;
  } catch {
    // Such as a key past the limit. The long way meets it again, and reports it.
    return undefined;
  }
}

function fits(exchange: Exchange, stored: StoredResponse): boolean {
  for (const pair of stored.madeFor) if (markOf(exchange, pair[0]) !== pair[1]) return false;
  return true;
}

async function replayTo(subscriber: Subscriber<unknown>, exchange: Exchange, stored: StoredResponse): Promise<void> {
  await replay(exchange, stored);
  subscriber.next(undefined);
  subscriber.complete();
}

function bypass(exchange: Exchange, handle: Handle): Observable<unknown> {
  mark(exchange, 'BYPASS');
  return handle();
}

function mark({ scope: { rawResponse } }: Exchange, outcome: 'MISS' | 'BYPASS'): void {
  if (!rawResponse.headersSent) rawResponse.setHeader('X-Cache', outcome);
}

class CachedRequest {
  readonly #exchange: Exchange;
  readonly #options: CachedOptions<never>;
  readonly #handle: Handle;
  readonly #subscriber: Subscriber<unknown>;
  /** Set once this request's own handler runs. */
  #recording: Recording | undefined;
  /** Holds the handler's error, which is kept back while a cached response may yet stand in. */
  #failure: Error | undefined;
  /** What this request's own handler has made. */
  #made: StoredResponse | undefined;
  #canCache = false;
  #settled = false;
  #openGate: (() => void) | undefined;

  constructor(exchange: Exchange, options: CachedOptions<never>, handle: Handle, subscriber: Subscriber<unknown>) {
    this.#exchange = exchange;
    this.#options = options;
    this.#handle = handle;
    this.#subscriber = subscriber;
  }

  async serve({ key, variant }: RequestAddress): Promise<void> {
    const { runtime, label } = this.#exchange.route;
    let found: StoredResponse | undefined;
    try {
      const integration = integrationOf(runtime.cache);
      if (!integration.bypasses(key)) {
        // Without a lease nothing is stored, but requests still share a run of the handler.
        this.#canCache = await integration.canCache(key);
        found = await this.#lookUp(key, variant);
      }
    } catch (error) {
      // Whatever went wrong, from a limit to a closed client, the request still gets its answer.
      const problem = error instanceof FillTimeoutError ? 'was too slow to be cached' : 'was served uncached';
      if (error !== this.#failure) runtime.warnOnce(`@Cached on ${label}: a request ${problem}`, error);
    }
    this.#settled = true;
    this.#openGate?.();

    if (this.#recording === undefined) {
      if (found !== undefined) await replayTo(this.#subscriber, this.#exchange, found);
      else bypass(this.#exchange, this.#handle).subscribe(this.#subscriber);
    } else if (this.#failure !== undefined) {
      if (found === undefined || this.#recording.begun || !fits(this.#exchange, found)) throw this.#failure.cause;
      this.#recording.undo();
      await replayTo(this.#subscriber, this.#exchange, found);
    }
  }

  /** Only a response tells what it varies by. One that was made for other inputs shows where to look next. */
  async #lookUp(key: string, variant: Variant): Promise<StoredResponse | undefined> {
    const { route } = this.#exchange;
    const { vary, public: _, ...lifetimes } = this.#options;
    const options: IntegrationFillOptions = {
      ...lifetimes,
      variant,
      foregroundOnly: true,
      answersScope: true,
      // To differ from a response that was made for other inputs is no drift.
      comparable: (value) => comparable(fits(this.#exchange, value as StoredResponse) ? value : this.#made),
    };
    const found = await route.runtime.cache.getOrSet(key, (context) => this.#fill(key, context), options);
    if (found === undefined || this.#recording !== undefined || fits(this.#exchange, found)) return found;
    const more = found.madeFor
      .map(([input]) => [`$input:${input}`, digest(markOf(this.#exchange, input))] as const)
      .filter(([name]) => !(name in variant));
    return more.length === 0 ? undefined : this.#lookUp(key, { ...variant, ...Object.fromEntries(more) });
  }

  /** Runs the handler, and ends when its response is about to leave. */
  #fill(key: string, context: FillContext): Promise<StoredResponse | undefined> {
    const { gate, rawResponse } = this.#exchange.scope;
    const inputs = new InputWatch(this.#exchange, this.#options);
    mark(this.#exchange, this.#canCache ? 'MISS' : 'BYPASS');
    const recording = (this.#recording = new Recording(this.#exchange, inputs));
    return new Promise((resolve, reject) => {
      let ended = false;
      let threw = false;
      const giveUp = (failure?: Error): void => {
        if (ended) return;
        ended = true;
        context.skip();
        if (failure === undefined) resolve(undefined);
        else reject(failure);
      };
      gate.onOutput(() => {
        if (ended || this.#settled) return;
        // An exception filter may answer with any status, such as a redirect to a sign-in page.
        const stored = threw ? undefined : recording.result();
        // A fill that finds nothing drops the entry that it was refetching.
        if (stored === undefined && !recording.saysGone) return giveUp();
        if (stored !== undefined && !this.#isSafe(key, inputs)) return giveUp();
        this.#made = stored;
        ended = true;
        gate.holdUntil(new Promise((open) => (this.#openGate = open)));
        resolve(stored);
      });
      // Once its client has gone, a handler may never answer, or answer with half of its work.
      if (rawResponse.destroyed) giveUp();
      else rawResponse.once('close', () => giveUp());

      const subscriber = this.#subscriber;
      const subscription = this.#handle().subscribe({
        next: (value) => subscriber.next(value),
        complete: () => subscriber.complete(),
        error: (error) => {
          threw = true;
          if (ended || this.#settled || recording.begun || isRefusal(error)) subscriber.error(error);
          else giveUp((this.#failure = new Error(messageOf(error), { cause: error })));
        },
      });
      subscriber.add(subscription);
    });
  }

  #isSafe(key: string, { personal }: InputWatch): boolean {
    const { runtime, label } = this.#exchange.route;
    const unlinked = adviceOnUnlinked(this.#exchange, key);
    if (unlinked !== undefined) runtime.refuse(key, label, unlinked);
    else if (personal !== undefined) refusePersonal(this.#exchange, `it reads ${personal}`);
    return unlinked === undefined && personal === undefined;
  }
}

/** A 404 or a 403 is the origin's answer, not its failure: the old response must not stand in for it. */
function isRefusal(error: unknown): boolean {
  return error instanceof HttpException && error.getStatus() < 500;
}
