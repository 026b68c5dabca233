import { clearTimeout, ClosedError, type Deferred, deferred, setTimeout } from '@keytracker/core';
import pg from 'pg';
import type { Lender, Loan } from './lender.js';
import { destroySocket, endClient } from './sockets.js';

const IDLE_MS = 10_000;

interface Request extends Deferred<Loan> {
  /** The connection that is being opened for it. */
  opening?: pg.Client;
}

/**
 * A few connections of our own. Not a `pg.Pool`, whose timeouts take a busy event loop for a silent server, and are
 * set with global timers that a test may have faked by the time they are cleared.
 */
export class OwnPool implements Lender {
  readonly #config: pg.ClientConfig;
  readonly #size: number;
  /** Opening, lent or idle. */
  readonly #clients = new Set<pg.Client>();
  readonly #idle = new Map<pg.Client, NodeJS.Timeout>();
  readonly #waiting = new Set<Request>();
  readonly #ending = new Set<Promise<void>>();

  constructor(config: pg.ClientConfig, size: number) {
    this.#config = config;
    this.#size = size;
  }

  lend(): ReturnType<Lender['lend']> {
    const request: Request = deferred<Loan>();
    this.#waiting.add(request);
    this.#serve();
    const abandon = (): void => {
      this.#waiting.delete(request);
      if (request.opening) destroySocket(request.opening);
    };
    return { loan: request.promise, abandon };
  }

  async close(): Promise<void> {
    for (const { reject } of this.#waiting) reject(new ClosedError('The keytracker client is closed'));
    this.#waiting.clear();
    for (const client of this.#clients) this.#remove(client);
    await Promise.all(this.#ending);
  }

  #serve(): void {
    for (const request of this.#waiting) {
      // The one used last, so that the others can time out.
      const client = [...this.#idle.keys()].at(-1);
      if (client === undefined && this.#clients.size >= this.#size) return;
      this.#waiting.delete(request);
      if (client === undefined) this.#open(request).then(request.resolve, request.reject);
      else request.resolve(this.#loanOf(client));
    }
  }

  async #open(request: Request): Promise<Loan> {
    const client = (request.opening = new pg.Client(this.#config));
    this.#clients.add(client.on('error', () => this.#remove(client)));
    try {
      // pg never answers a connect() that end() has cut short.
      await new Promise((resolve, reject) => {
        client.connect().then(resolve, reject);
        client.once('end', () => reject(new Error('Connection terminated')));
      });
      return this.#loanOf(client);
    } catch (error) {
      destroySocket(client);
      this.#remove(client);
      throw error;
    } finally {
      request.opening = undefined;
    }
  }

  #loanOf(client: pg.Client): Loan {
    this.#wake(client);
    const release = (reusable: boolean): void => {
      if (!reusable || !this.#clients.has(client)) return this.#remove(client);
      this.#idle.set(
        client,
        setTimeout(() => this.#remove(client), IDLE_MS),
      );
      this.#serve();
    };
    return { client, release };
  }

  #wake(client: pg.Client): void {
    clearTimeout(this.#idle.get(client));
    this.#idle.delete(client);
  }

  #remove(client: pg.Client): void {
    if (!this.#clients.delete(client)) return;
    this.#wake(client);
    const ending: Promise<void> = endClient(client).then(() => void this.#ending.delete(ending));
    this.#ending.add(ending);
    this.#serve();
  }
}
