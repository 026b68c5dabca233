import http, { type ClientRequest, type IncomingMessage } from 'node:http';
import https from 'node:https';
import { isIP } from 'node:net';
import { type Exchange, hasBody, isChange, type RequestHeaders } from '../messages/exchange.js';

/** Shorter than servers keep an idle connection, so that a change is not sent into one that is closing. */
const IDLE_MS = 1000;
/** Room for thousands of tags. */
const MOST_HEADER_BYTES = 256 * 1024;

/** The one server that requests go to. Nothing in a request has a say in where it connects. */
export class Origin {
  readonly #client: typeof http | typeof https;
  readonly #agent: http.Agent;
  readonly #options: https.RequestOptions;
  readonly #ownHeaders: RequestHeaders;

  constructor(url: URL) {
    const secure = url.protocol === 'https:';
    const host = url.hostname.replace(/^\[|\]$/g, '');
    this.#client = secure ? https : http;
    const agent = (this.#agent = new this.#client.Agent({ keepAlive: true, timeout: IDLE_MS }));
    const servername = isIP(host) ? '' : host;
    this.#options = { agent, host, port: url.port, servername, maxHeaderSize: MOST_HEADER_BYTES };
    // Such a server may hold many sites, and the client's `Host` must not choose among them.
    this.#ownHeaders = secure ? { host: url.host } : {};
  }

  /** Resolves with the head of the answer. After a 101, its `socket` is the caller's. */
  send(exchange: Exchange, given: RequestHeaders, signal: AbortSignal): Promise<IncomingMessage> {
    const { request, url: path } = exchange;
    const all = { ...given, ...this.#ownHeaders, 'transfer-encoding': request.headers['transfer-encoding'] };
    const headers = Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
    return new Promise((resolve, reject) => {
      const sent = this.#client.request({ ...this.#options, method: request.method, path, headers, signal });
      // By default Node drops headers past a count, and tags with them.
      sent.maxHeadersCount = 0;
      let answered = false;
      sent.on('response', (answer) => {
        answered = true;
        // Whoever reads the body learns of its failure, and may begin later.
        resolve(answer.on('error', () => undefined));
      });
      if (given['upgrade'] !== undefined) {
        sent.on('upgrade', (answer, socket, head) => {
          socket.on('error', () => undefined).unshift(head);
          resolve(answer);
        });
      }
      sent.on('error', (error: NodeJS.ErrnoException) => {
        const repeatable = !answered && !isChange(request) && !hasBody(request);
        if (repeatable && sent.reusedSocket && error.code === 'ECONNRESET') resolve(this.send(exchange, given, signal));
        else reject(error);
      });
      sent.on('close', () => reject(new Error('it closed the connection')));
      if (hasBody(request)) upload(exchange, sent);
      else sent.end();
    });
  }

  close(): void {
    this.#agent.destroy();
  }
}

function upload({ request, bodyStart }: Exchange, sent: ClientRequest): void {
  const cutShort = (): void => void (request.readableEnded || sent.destroy(new Error('the client left')));
  if (request.destroyed) cutShort();
  else request.once('close', cutShort);
  if (bodyStart !== undefined) sent.write(bodyStart);
  request.pipe(sent);
  // The origin may answer without reading it all. The client must be able to finish before it reads that.
  sent.once('close', () => request.unpipe(sent).resume());
}
