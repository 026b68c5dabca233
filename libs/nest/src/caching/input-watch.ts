import { IncomingMessage } from 'node:http';
import { Socket } from 'node:net';
import { isIdentityHeader } from '@keytracker/http';
import { onContextRead } from '../callers/ambient-context.js';
import {
  closenessNeededFor,
  closenessOf,
  closenessOfRequest,
  GROUP,
  holdsSomething,
  isAttachment,
  isTracing,
  NOBODY,
} from '../callers/identity.js';
import { takesOnlySettings } from '../callers/settings-only.js';
import { watchReads } from '../callers/watch-reads.js';
import type { CachedOptions } from '../declarations/options.js';
import type { Exchange } from '../http/request-scope.js';
import * as inputs from './request-inputs.js';

/** What Node, the frameworks and loggers put on a request. The address covers it, or it tells nothing of the caller. */
const OWN_PARTS = new Set([
  ...Object.keys(new IncomingMessage(new Socket())).filter((name) => name !== 'client'),
  ...['raw', 'res', 'next', 'route', 'baseUrl', 'originalUrl', 'params', 'query', 'hosts', 'host', 'hostname'],
  ...['protocol', 'ip', 'ips', 'id', 'log', 'logger', 'allLogs', 'startTime', 'emit', 'then', 'toJSON'],
]);

const CREDENTIALS = ['authorization', 'cookie'];

/** Libraries keep their own state under names such as `_parsedUrl`. */
const mayBeAttached = (name: string): boolean =>
  !OWN_PARTS.has(name) && !isTracing(name) && (!name.startsWith('_') || closenessOf(name) > NOBODY);

/** Sees what the interceptors, pipes and handler of one miss read of their request. Make it in the fill. */
export class InputWatch {
  /** Something that was read, which tells callers apart and cannot be part of a key. */
  personal: string | undefined;
  readonly #exchange: Exchange;
  readonly #read = new Map<string, string>();
  /** As they came: an interceptor may change them. */
  readonly #headers: Readonly<Record<string, unknown>>;
  /** What `vary` has read, and so answers for. */
  readonly #covered = new Set<string>();
  /** How closely `vary` tells callers apart. Without one, not even `NOBODY`. */
  #closeness = -Infinity;
  /** The closeness that a thing of unknown meaning needs: where somebody is signed in, it may be theirs. */
  readonly #unknown: number;
  #state: 'vary' | 'watching' | 'off' = 'off';

  constructor(exchange: Exchange, { vary, public: isPublic }: CachedOptions<never>) {
    const { request } = exchange;
    this.#exchange = exchange;
    this.#headers = { __proto__: null, ...request.headers };
    this.#unknown = closenessOfRequest(request);
    this.#read.set(inputs.PARSED_URL, inputs.markOf(exchange, inputs.PARSED_URL));
    if (isPublic !== true) this.#watchAddresses();
    this.#watchHeaders((name) => !isTracing(name) && !(isPublic === true && CREDENTIALS.includes(name)));
    if (isPublic !== true) this.#watchCaller();
    if (vary !== undefined) {
      this.#state = 'vary';
      vary(request as never);
      for (const input of this.#covered) {
        const isAttached = input.startsWith(inputs.ATTACHED);
        if (isAttached && closenessOf(input) > NOBODY && takesOnlySettings(vary, input.slice(inputs.ATTACHED.length)))
          this.#covered.delete(input);
      }
      this.#closeness = Math.max(NOBODY, ...[...this.#covered].map(closenessOf));
    }
    // What a constructor has read was not seen.
    if (
      exchange.route.isRequestScoped &&
      isPublic !== true &&
      this.#unknown > NOBODY &&
      this.#closeness < this.#unknown
    ) {
      this.personal = "what a request-scoped provider has taken from a caller's request";
    }
    this.#state = 'watching';
  }

  /** What the framework and the middleware read as they send the answer, they read again on each hit. */
  stop(): void {
    this.#state = 'off';
  }

  /** For the part of an answer that a handler sends before its end. */
  unwatched<T>(work: () => T): T {
    if (this.#state === 'off') return work();
    this.#state = 'off';
    try {
      return work();
    } finally {
      this.#state = 'watching';
    }
  }

  /** The inputs that were read, and the headers in `varies`, each with its digest. */
  madeFor(varies: readonly string[]): [input: string, digest: string][] {
    const read = [...this.#read];
    // Whoever copies the headers sees which are missing too.
    const seen = (name: string): boolean => this.#read.has(name) || this.#covered.has(name);
    const copied = Object.keys(this.#headers).every((name) => seen(name) || isTracing(name) || isIdentityHeader(name));
    if (copied && this.#read.has('host')) {
      read.push([inputs.ALL_HEADERS, inputs.digest(inputs.textOfHeaders(this.#headers))]);
    }
    return [...new Map([...read, ...varies.map((name) => [name, inputs.digest(this.#headers[name])] as const)])];
  }

  #note(input: string, digestNow: () => string): void {
    if (this.#state === 'vary') this.#covered.add(input);
    if (this.#state === 'off' || this.#covered.has(input) || this.#read.has(input)) return;
    this.#read.set(input, digestNow());
  }

  #watchHeaders(counts: (name: string) => boolean): void {
    const { request } = this.#exchange;
    const raw = request.raw ?? request;
    watchReads(raw.headers, counts, (name) => this.#note(name, () => inputs.digest(this.#headers[name])));
    for (const name of ['rawHeaders', 'headersDistinct']) {
      this.#watchGetter(raw, name, inputs.ALL_HEADERS, inputs.digest(inputs.textOfHeaders(this.#headers)));
    }
  }

  #watchAddresses(): void {
    const exchange = this.#exchange;
    const { request } = exchange;
    const client = inputs.markOf(exchange, inputs.CLIENT_ADDRESS);
    for (const name of ['ip', 'ips']) this.#watchGetter(request, name, inputs.CLIENT_ADDRESS, client);
    // Only a connection of HTTP/1 has one request at a time.
    if (request.socket === undefined || (request.raw ?? request).httpVersionMajor !== 1) return;
    const { socket } = request;
    this.#watchGetter(socket, 'remoteAddress', inputs.PEER_ADDRESS, inputs.markOf(exchange, inputs.PEER_ADDRESS));
  }

  #watchGetter(object: object, name: string, input: string, digest: string): void {
    let value: unknown = Reflect.get(object, name);
    Reflect.defineProperty(object, name, {
      configurable: true,
      get: () => (this.#note(input, () => digest), value),
      set: (given: unknown) => void (value = given),
    });
  }

  /** A response to a request that lacked something is kept only for those that lack it too. */
  #watchCaller(): void {
    const { request, response } = this.#exchange;
    const read = (input: string, what: string, present: boolean): void => {
      if (this.#state === 'watching' && this.#closeness >= Math.max(GROUP, closenessNeededFor(input, this.#unknown)))
        return;
      this.#note(input, () => inputs.digest(present || undefined));
      if (present) this.#notePersonal(input, what);
    };
    for (const holder of request.raw === undefined ? [request] : [request, request.raw]) {
      watchReads(holder, mayBeAttached, (name, value) =>
        read(inputs.ATTACHED + name, `request.${name}`, isAttachment(holder, value)),
      );
    }
    const hadLocals = holdsSomething(response.locals);
    watchReads(
      response,
      (name) => name === 'locals',
      () => read(inputs.LOCALS, 'response.locals', hadLocals),
    );
    onContextRead((what) => this.#notePersonal(what, what));
  }

  #notePersonal(input: string, what: string): void {
    if (this.#state === 'vary') this.#covered.add(input);
    if (this.#state === 'off' || this.#covered.has(input)) return;
    if (this.#closeness < closenessNeededFor(input, this.#unknown)) this.personal ??= what;
  }
}
