import { isIdentityHeader } from '@keytracker/http';
import { onContextRead, type Source } from '../callers/ambient-context.js';
import { mayBeAttached } from '../callers/attachments.js';
import { closenessOfContents } from '../callers/contents.js';
import { Coverage } from '../callers/coverage.js';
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
import { watchReads } from '../callers/watch-reads.js';
import type { CachedOptions } from '../declarations/options.js';
import type { Exchange } from '../http/request-scope.js';
import { callerMarksOf, isHeaderOfCaller } from './caller-marks.js';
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
  readonly #coverage = new Coverage();
  /** How closely `vary` tells callers apart. Without one, not even `NOBODY`. */
  #closeness = -Infinity;
  /** The closeness that a thing of unknown meaning needs: where somebody is signed in, it may be theirs. */
  readonly #unknown: number;
  readonly #readByVary = new Map<string, Source>();
  /** None without a `vary`, or on a public route. */
  readonly #callerMarks: ReadonlyMap<string, string> | undefined;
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
      const absences = inputs.markOf(exchange, inputs.ABSENCES);
      this.#coverage.onPresence = () => this.#note(inputs.ABSENCES, () => absences);
      this.#state = 'vary';
      this.#coverage.learnFrom(() => vary(request as never));
      this.#state = 'off';
      this.#closeness = this.#coverage.closeness;
      const taken = [...this.#readByVary].flatMap(([input, source]) => (this.#coverage.has(source) ? input : []));
      if (isPublic !== true) this.#callerMarks = callerMarksOf(exchange, taken);
      this.#coverage.onMore = (what) => {
        if (this.#state === 'watching') this.personal ??= `more of ${what} than its vary does`;
      };
      exchange.scope.rawResponse.once('close', () => this.stop());
    }
    // What a constructor has read was not seen.
    if (exchange.route.isRequestScoped && isPublic !== true) {
      this.#bindToCaller();
      if (this.#unknown > NOBODY && this.#closeness < this.#unknown) {
        this.personal = "what a request-scoped provider has taken from a caller's request";
      }
    }
    this.#state = 'watching';
  }

  /** What the framework and the middleware read as they send the answer, they read again on each hit. */
  stop(): void {
    this.#state = 'off';
    this.#coverage.release();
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
    const seen = (name: string): boolean => this.#read.has(name) || this.#coverage.has({ what: name });
    const copied = Object.keys(this.#headers).every((name) => seen(name) || isTracing(name) || isIdentityHeader(name));
    if (copied && this.#read.has('host')) {
      read.push([inputs.ALL_HEADERS, inputs.digest(inputs.textOfHeaders(this.#headers))]);
    }
    return [...new Map([...read, ...varies.map((name) => [name, inputs.digest(this.#headers[name])] as const)])];
  }

  get #isWatching(): boolean {
    return this.#state === 'watching' && !this.#coverage.isInCall;
  }

  #note(input: string, digestNow: () => string): void {
    if (this.#state === 'vary')
      return void this.#takeForVary(input, { what: input, name: input }, digestNow() || undefined);
    if (!this.#isWatching || this.#read.has(input)) return;
    if (!this.#coverage.has({ what: input }) || (this.#callerMarks && isHeaderOfCaller(input)))
      this.#read.set(input, digestNow());
  }

  #takeForVary(input: string, source: Source, value: unknown): unknown {
    this.#readByVary.set(input, source);
    return this.#coverage.take(source, value);
  }

  /** What was made from a caller is kept for that caller alone, whatever `vary` has made of their id. */
  #bindToCaller(): void {
    for (const [input, mark] of this.#callerMarks ?? []) this.#read.set(input, mark);
  }

  #watchHeaders(counts: (name: string) => boolean): void {
    const { request } = this.#exchange;
    const raw = request.raw ?? request;
    const isHeader = (name: string): boolean => !name.startsWith('Symbol(') && counts(name);
    watchReads(raw.headers, isHeader, (name, value) => {
      this.#note(name, () => inputs.digest(this.#headers[name]));
      return value;
    });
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

  #watchCaller(): void {
    const { request, response } = this.#exchange;
    for (const holder of request.raw === undefined ? [request] : [request, request.raw]) {
      watchReads(holder, mayBeAttached, (name, value) =>
        this.#noteAttached(
          inputs.ATTACHED + name,
          { what: `request.${name}`, name },
          value,
          isAttachment(holder, value),
        ),
      );
    }
    const hadLocals = holdsSomething(response.locals);
    watchReads(
      response,
      (name) => name === 'locals',
      (_, value) => this.#noteAttached(inputs.LOCALS, { what: 'response.locals', name: '' }, value, hadLocals),
    );
    onContextRead((source, value) => this.#isWatching && this.#notePersonal(source, value));
  }

  /** A response to a request that lacked something is kept only for those that lack it too. Gives what the reader gets. */
  #noteAttached(input: string, source: Source, value: unknown, present: boolean): unknown {
    if (this.#state === 'vary') return this.#takeForVary(input, source, value);
    if (this.#state === 'off') return value;
    if (present && !this.#coverage.isInCall) this.#bindToCaller();
    const isVouchedFor = this.#closeness >= Math.max(GROUP, this.#closenessNeededFor(source, value));
    if (present && isVouchedFor && !this.#coverage.has(source)) return value;
    if (!this.#read.has(input)) this.#read.set(input, inputs.digest(present || undefined));
    if (this.#coverage.isInCall) return value;
    if (present && this.#coverage.has(source)) return this.#coverage.watched(source, value);
    if (present) this.#notePersonal(source, value);
    return value;
  }

  #notePersonal(source: Source, value: unknown): void {
    this.#bindToCaller();
    if (this.#coverage.has(source)) this.#coverage.watch(source, value);
    else if (this.#closeness < this.#closenessNeededFor(source, value)) this.personal ??= source.what;
  }

  #closenessNeededFor({ name, isWhole }: Source, value: unknown): number {
    const byContents = closenessOf(name) === NOBODY ? closenessOfContents(value) : NOBODY;
    // A context may hold a caller of whom the request shows no sign.
    return Math.max(closenessNeededFor(name, this.#unknown), byContents, isWhole ? GROUP : NOBODY);
  }
}
