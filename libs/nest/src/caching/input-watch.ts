import { isIdentityHeader } from '@keytracker/http';
import { isWholeContext, onContextRead } from '../callers/ambient-context.js';
import { mayBeAttached } from '../callers/attachments.js';
import { fieldsTakenBy, identifies, watchFields } from '../callers/caller-fields.js';
import {
  closenessNeededFor,
  closenessOf,
  closenessOfRequest,
  GROUP,
  holdsSomething,
  isAttachment,
  isTracing,
  NOBODY,
  PERSON,
} from '../callers/identity.js';
import { watchReads } from '../callers/watch-reads.js';
import type { CachedOptions } from '../declarations/options.js';
import type { Exchange } from '../http/request-scope.js';
import * as inputs from './request-inputs.js';

const CREDENTIALS = ['authorization', 'cookie'];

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
  readonly #releases: (() => void)[] = [];
  #state: 'vary' | 'watching' | 'off' = 'off';

  constructor(exchange: Exchange, { vary, public: isPublic }: CachedOptions<never>) {
    const { request } = exchange;
    this.#exchange = exchange;
    this.#headers = { __proto__: null, ...request.headers };
    this.#unknown = closenessOfRequest(request);
    this.#read.set(inputs.PARSED_URL, inputs.markOf(exchange, inputs.PARSED_URL));
    for (const name of exchange.route.probedHeaders) {
      this.#read.set(inputs.PRESENT + name, inputs.markOf(exchange, inputs.PRESENT + name));
    }
    if (isPublic !== true) this.#watchAddresses();
    this.#watchHeaders((name) => !isTracing(name) && !(isPublic === true && CREDENTIALS.includes(name)));
    if (isPublic !== true) this.#watchCaller();
    if (vary !== undefined) {
      this.#state = 'vary';
      vary(request as never);
      this.#state = 'off';
      this.#closeness = Math.max(NOBODY, ...[...this.#covered].map((input) => this.#closenessBy(vary, input)));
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
    for (const release of this.#releases.splice(0)) release();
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

  /** How closely `vary` tells callers apart by one thing that it has read. `request.user.tenantId` names no user. */
  #closenessBy(vary: (request: never) => unknown, input: string): number {
    const closeness = closenessOf(input);
    if (closeness === NOBODY || !input.startsWith(inputs.ATTACHED) || input.includes('Symbol(')) return closeness;
    const { request, scope } = this.#exchange;
    const name = input.slice(inputs.ATTACHED.length);
    const owner = request.raw === undefined || name in request ? request : request.raw;
    const holder: unknown = Reflect.get(owner, name);
    if (holder == null) return NOBODY;
    if (typeof holder !== 'object' || /id$/i.test(name)) return closeness;
    const fields = [...fieldsTakenBy((value) => vary(withAttached(request, owner, name, value) as never), holder)];
    if (fields.some(identifies)) return closeness;

    const release = watchFields(holder, (field) => {
      const counts = this.#state === 'watching' && this.#closeness < PERSON && !fields.includes(field);
      if (counts) this.personal ??= `more of request.${name} than its vary does`;
    });
    if (release === undefined) this.#covered.delete(input);
    else if (this.#releases.push(release) === 1) scope.rawResponse.once('close', () => this.stop());
    return Math.max(NOBODY, ...fields.map(closenessOf));
  }

  #note(input: string, digestNow: () => string): void {
    if (this.#state === 'vary') this.#covered.add(input);
    if (this.#state === 'off' || this.#covered.has(input) || this.#read.has(input)) return;
    this.#read.set(input, digestNow());
  }

  #watchHeaders(counts: (name: string) => boolean): void {
    const { request } = this.#exchange;
    const raw = request.raw ?? request;
    const isHeader = (name: string): boolean => !name.startsWith('Symbol(') && counts(name);
    watchReads(raw.headers, isHeader, (name) => this.#note(name, () => inputs.digest(this.#headers[name])));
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
    // A context may hold a caller of whom the request shows no sign.
    const needed = Math.max(closenessNeededFor(input, this.#unknown), isWholeContext(input) ? GROUP : NOBODY);
    if (this.#closeness < needed) this.personal ??= what;
  }
}

function withAttached(request: object, owner: object, name: string, value: object): object {
  const changed = Object.create(owner, { [name]: { value } }) as object;
  return owner === request ? changed : (Object.create(request, { raw: { value: changed } }) as object);
}
