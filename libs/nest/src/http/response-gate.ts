import type { IncomingMessage, ServerResponse } from 'node:http';

const OUTPUTS = ['write', 'end', 'flushHeaders', 'writeHead'] as const;
type Output = (typeof OUTPUTS)[number];
type Method = (...args: unknown[]) => unknown;

const GATE = Symbol('keytracker.gate');
type Gated = Record<Output, Method> & { [GATE]: ResponseGate };

/**
 * Keeps a response from leaving until a cache write or an invalidation is done. It is installed before any
 * middleware wraps the response, so it lies beneath them all: to the app, a held response looks sent.
 */
export class ResponseGate {
  /** The same functions for every response, which V8 calls faster than closures. */
  static readonly #gated = {
    write: this.#gate('write'),
    end: this.#gate('end'),
    flushHeaders: this.#gate('flushHeaders'),
    writeHead: this.#gate('writeHead'),
  };

  readonly #response: ServerResponse;
  readonly #request: IncomingMessage;
  #listeners: (() => void)[] | undefined;
  /** The methods that somebody had put on the response itself. */
  #own: Partial<Record<Output, Method>> | undefined;
  #held: (() => unknown)[] | undefined;
  #holds = 0;
  #begun = false;
  #ended = false;
  #owesDrain = false;

  constructor(response: ServerResponse, request: IncomingMessage) {
    this.#response = response;
    this.#request = request;
    const methods = response as unknown as Gated;
    const gated = ResponseGate.#gated;
    for (const name of OUTPUTS) if (Object.hasOwn(response, name)) (this.#own ??= {})[name] = methods[name];
    methods[GATE] = this;
    methods.write = gated.write;
    methods.end = gated.end;
    methods.flushHeaders = gated.flushHeaders;
    // HTTP/1 only prepares the headers there. HTTP/2 sends them, and for a 204 that is the whole response.
    if (request.httpVersionMajor === 2) methods.writeHead = gated.writeHead;
  }

  /** Whether no middleware has wrapped the response's `end`. */
  static endsDirectly(response: ServerResponse): boolean {
    const { end, [GATE]: gate } = response as unknown as Gated;
    return end === ResponseGate.#gated.end && gate.#own === undefined;
  }

  /** Calls `listener` before the first byte leaves, with the headers final, and before the end if that comes later. */
  onOutput(listener: () => void): void {
    (this.#listeners ??= []).push(listener);
  }

  /** Output from now on waits for `work`, which must not reject. */
  holdUntil(work: Promise<void>): void {
    this.#holds++;
    void work.then(() => --this.#holds === 0 && this.#release());
  }

  static #gate(name: Output): Method {
    return function (this: Gated, ...args) {
      return this[GATE].#pass(name, args);
    };
  }

  #pass(name: Output, args: unknown[]): unknown {
    const response = this.#response;
    // Express gives the response its prototype after the gate is made.
    const method: Method = this.#own?.[name] ?? Object.getPrototypeOf(response)[name];
    if (this.#listeners !== undefined) this.#announce(name, args);
    if (this.#holds === 0) return method.apply(response, args);
    (this.#held ??= []).push(() => method.apply(response, args));
    this.#pretend('headersSent');
    if (name === 'end') this.#pretend('writableEnded');
    if (name !== 'write') return response;
    this.#owesDrain = true;
    return false;
  }

  #announce(name: Output, args: unknown[]): void {
    if (this.#ended || (this.#begun && name !== 'end')) return;
    if (!this.#response.headersSent && this.#request.httpVersionMajor !== 2) this.#fixHeaders(name, args);
    this.#begun = true;
    this.#ended = name === 'end';
    for (const listener of this.#listeners!) listener();
  }

  /** What Node is about to do anyway. Middleware adds its last headers, such as a session cookie, in `writeHead`. */
  #fixHeaders(name: Output, [chunk, encoding]: unknown[]): void {
    const response = this.#response;
    const hasBody = this.#request.method !== 'HEAD' && response.statusCode !== 204 && response.statusCode !== 304;
    const framed = ['content-length', 'transfer-encoding', 'trailer'].some((header) => response.hasHeader(header));
    if (name === 'end' && hasBody && !framed) {
      const body = !chunk || typeof chunk === 'function' ? '' : (chunk as string);
      const bytes = Buffer.byteLength(body, typeof encoding === 'string' ? (encoding as BufferEncoding) : undefined);
      response.setHeader('Content-Length', bytes);
    }
    response.writeHead(response.statusCode);
  }

  #pretend(flag: 'headersSent' | 'writableEnded'): void {
    if (!this.#response[flag]) Object.defineProperty(this.#response, flag, { value: true, configurable: true });
  }

  #release(): void {
    const response = this.#response;
    Reflect.deleteProperty(response, 'headersSent');
    Reflect.deleteProperty(response, 'writableEnded');
    const owesDrain = this.#owesDrain;
    this.#owesDrain = false;
    try {
      for (const output of this.#held?.splice(0) ?? []) output();
      if (owesDrain && !response.writableEnded && !response.writableNeedDrain) response.emit('drain');
    } catch (error) {
      // Whoever made the call has gone on, and cannot catch this any more.
      response.destroy(error as Error);
    }
  }
}
