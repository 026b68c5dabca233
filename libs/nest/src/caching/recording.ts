import type { OutgoingHttpHeaders } from 'node:http';
import { CDN_REFUSAL } from '@keytracker/http';
import type { Exchange } from '../http/request-scope.js';
import { applyChanges, changesBetween, forbidsStoring, listIn, type Snapshot, snapshot } from './header-changes.js';
import type { InputWatch } from './input-watch.js';
import { type Body, type Channel, storedBody, type StoredResponse } from './stored-response.js';

interface Head {
  readonly status: number;
  readonly headers: Snapshot;
}

interface Answer extends Head {
  readonly channel: Channel;
  readonly body: Body;
}

/** CORS and compression name these in `Vary`, and do their work again on every hit. */
const MIDDLEWARE_VARY = ['origin', 'accept-encoding'];

/** Watches one response being made. It looks above all middleware, which then treats a hit as it did the miss. */
export class Recording {
  readonly #exchange: Exchange;
  readonly #before: Readonly<Record<Channel, Snapshot>>;
  readonly #inputs: InputWatch;
  #head: Head | undefined;
  #answer: Answer | 'unfit' | undefined;

  constructor(exchange: Exchange, inputs: InputWatch) {
    const { response, scope } = exchange;
    const raw = scope.rawResponse;
    this.#exchange = exchange;
    this.#inputs = inputs;
    this.#before = { send: snapshot(response.getHeaders()), end: snapshot(raw.getHeaders()) };
    scope.platform.onSend(response, (body) => {
      inputs.stop();
      this.#answer ??= answerOf('send', { status: raw.statusCode, headers: snapshot(response.getHeaders()) }, body);
    });
    raw.once('pipe', () => (this.#answer ??= 'unfit'));
    this.#spy('write', () => (this.#answer = 'unfit'));
    this.#spy('writeHead', (status, ...rest) => {
      const given = rest.find((arg) => typeof arg === 'object' && arg !== null) as OutgoingHttpHeaders | undefined;
      if (Array.isArray(given)) this.#answer = 'unfit';
      else this.#head = { status: Number(status), headers: snapshot({ ...raw.getHeaders(), ...given }) };
    });
    this.#spy('end', (chunk, encoding) => {
      inputs.stop();
      const head = this.#head ?? { status: raw.statusCode, headers: snapshot(raw.getHeaders()) };
      const encoded = typeof chunk === 'string' && typeof encoding === 'string';
      const body = encoded ? Buffer.from(chunk, encoding as BufferEncoding) : chunk;
      this.#answer = answerOf('end', head, typeof body === 'function' ? undefined : body);
    });
  }

  /** Whether anything has been done that no other response could follow. */
  get begun(): boolean {
    return this.#answer !== undefined || this.#exchange.scope.rawResponse.headersSent;
  }

  /** Whether the origin says that there is nothing at this URL. */
  get saysGone(): boolean {
    const { request, scope } = this.#exchange;
    return request.method === 'GET' && [404, 410].includes(scope.rawResponse.statusCode);
  }

  /** What to keep, if anything. Ask once the headers are final. */
  result(): StoredResponse | undefined {
    const answer = this.#answer;
    if (answer === undefined || answer === 'unfit' || !this.#mayKeep(answer)) return undefined;
    const { response, scope } = this.#exchange;
    const { channel, status, headers, body } = answer;
    const varies = this.#variesBy(answer);
    if (varies.includes('*')) return undefined;
    // Spares each hit the hashing of the body.
    const etag = channel === 'send' && scope.platform.sendMakesEtag ? response.getHeader('etag') : undefined;
    if (typeof etag === 'string') headers.set('etag', etag);
    return {
      channel,
      status,
      headers: changesBetween(this.#before[channel], headers),
      madeFor: this.#inputs.madeFor(varies),
      ...storedBody(body, String(headers.get('content-type'))),
    };
  }

  /** Takes back the headers of a handler that failed, so that a cached response can stand in. */
  undo(): void {
    const { response, scope } = this.#exchange;
    const changes = changesBetween(snapshot(response.getHeaders()), this.#before.send);
    applyChanges(changes, response, (name, value) => scope.platform.setHeader(response, name, value));
    response.removeHeader('content-length');
  }

  #mayKeep({ status, headers }: Answer): boolean {
    const { request, response, scope } = this.#exchange;
    const sent = scope.rawResponse.statusCode;
    // A handler may leave the body out for HEAD, and a 206 or a 304 of its own answers one request's conditions.
    if (request.method !== 'GET' || status < 200 || status >= 400 || status === 206 || status === 304) return false;
    if (sent !== status && sent !== 304) return false;
    if (headers.has('set-cookie') || response.getHeader('set-cookie') !== undefined) return false;
    const final = response.getHeader('cache-control');
    return !forbidsStoring(headers.get('cache-control')) && (final === CDN_REFUSAL || !forbidsStoring(final));
  }

  #variesBy({ channel, headers }: Answer): string[] {
    const { route, response } = this.#exchange;
    const early = listIn(this.#before[channel].get('vary'));
    const own = listIn(headers.get('vary')).filter((name) => !early.includes(name));
    // Middleware may name a header before the handler runs, or as the response leaves.
    const others = [...early, ...listIn(response.getHeader('vary'))].filter((name) => !MIDDLEWARE_VARY.includes(name));
    return [...new Set([...own, ...others, ...route.declaredVary])];
  }

  /** Only the call that gives the answer counts: those that follow are the framework's and the middleware's. */
  #spy(name: 'write' | 'writeHead' | 'end', listener: (...args: unknown[]) => void): void {
    const raw = this.#exchange.scope.rawResponse as unknown as Record<string, (...args: unknown[]) => unknown>;
    const method = raw[name]!;
    raw[name] = (...args) => {
      if (this.#answer === undefined) listener(...args);
      return this.#inputs.unwatched(() => method.apply(raw, args));
    };
  }
}

function answerOf(channel: Channel, head: Head, body: unknown): Answer | 'unfit' {
  if (body == null || typeof body === 'string') return { channel, ...head, body: body ?? undefined };
  if (!ArrayBuffer.isView(body)) return 'unfit';
  return { channel, ...head, body: Buffer.from(body.buffer, body.byteOffset, body.byteLength) };
}
