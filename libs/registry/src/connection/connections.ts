import { ClosedError } from '@keytracker/core';
import pg from 'pg';
import type { ServerAddress } from './address.js';
import { DeadlineError, withDeadline } from './deadline.js';
import { codeOf } from './failures.js';
import { destroySocket, endClient } from './sockets.js';

const ignore = (): void => {};

/** Lends connections for a bounded time, from the user's pool or from a small one of its own. */
export class Connections {
  readonly #pool: pg.Pool;
  /** Every client of our own pool that has not ended; `undefined` for the user's pool. */
  readonly #ownClients: Set<pg.Client> | undefined;
  /** When one connection goes silent or breaks, those that sat idle beside it most likely have too. */
  #breakages = 0;
  readonly #breakagesAtLastUse = new WeakMap<pg.PoolClient, number>();
  readonly #ignoreIdleError = (): void => {};
  #closed = false;

  constructor(server: ServerAddress, options: { size: number; timeout: number; name: string }) {
    const clients = (this.#ownClients = server.pool ? undefined : new Set());
    this.#pool =
      server.pool ??
      new pg.Pool({
        ...server.config,
        max: options.size,
        connectionTimeoutMillis: options.timeout,
        keepAlive: true,
        fallback_application_name: options.name,
        Client: class extends pg.Client {
          constructor(config?: pg.ClientConfig) {
            super(config);
            clients!.add(this.once('end', () => clients!.delete(this)));
          }
        },
      });
    // Without a listener, an idle connection that the server ends would crash the process.
    this.#pool.on('error', this.#ignoreIdleError);
  }

  /** `timeout` covers the wait for a connection too. */
  async use<T>(timeout: number, work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
    if (this.#closed) throw new ClosedError('The keytracker client is closed');
    let client: pg.PoolClient | undefined;
    let abandoned = false;
    const attempt = async (): Promise<T | undefined> => {
      const acquired = await this.#acquire();
      if (abandoned) return void this.#release(acquired);
      client = acquired;
      return work(client);
    };
    try {
      const result = await withDeadline(timeout, attempt());
      this.#release(client!);
      return result as T;
    } catch (error) {
      abandoned = true;
      if (client !== undefined) this.#discard(client, error);
      throw error;
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    if (this.#ownClients === undefined) return void this.#pool.off('error', this.#ignoreIdleError);
    this.#pool.end().catch(ignore);
    await Promise.all([...this.#ownClients].map(endClient));
  }

  async #acquire(): Promise<pg.PoolClient> {
    for (;;) {
      // By callback: the pool has just taken its own listener off, and an error may be next in the same packet.
      const client = await new Promise<pg.PoolClient>((resolve, reject) =>
        this.#pool.connect((error, lent) => (lent === undefined ? reject(error) : resolve(lent.on('error', ignore)))),
      );
      if ((this.#breakagesAtLastUse.get(client) ?? this.#breakages) === this.#breakages) return client;
      client.release(true);
      destroySocket(client);
    }
  }

  #release(client: pg.PoolClient): void {
    this.#breakagesAtLastUse.set(client, this.#breakages);
    client.off('error', ignore).release();
  }

  /** After any error, since the connection may be in the middle of a statement or a transaction. */
  #discard(client: pg.PoolClient, error: unknown): void {
    const answered = /^(?!57P)[0-9][0-9A-Z]{4}$/.test(codeOf(error) ?? '');
    if (error instanceof DeadlineError || !answered) this.#breakages++;
    client.release(true);
    if (!answered) destroySocket(client);
  }
}
