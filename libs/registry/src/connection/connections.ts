import { ClosedError } from '@keytracker/core';
import type pg from 'pg';
import type { ServerAddress } from './address.js';
import { withDeadline } from './deadline.js';
import { isAnswer } from './failures.js';
import type { Lender, Loan } from './lender.js';
import { ownConnections } from './own-connections.js';
import { OwnPool } from './own-pool.js';
import { destroySocket } from './sockets.js';
import { UsersPool } from './users-pool.js';

/** Lends connections for a bounded time, from the user's pool or from a small one of its own. */
export class Connections {
  readonly #lender: Lender;
  /** When one connection goes silent or breaks, those that sat idle beside it most likely have too. */
  #breakages = 0;
  readonly #breakagesAtLastUse = new WeakMap<pg.ClientBase, number>();
  #closed = false;

  constructor({ pool, config }: ServerAddress, { size, name }: { size: number; name: string }) {
    this.#lender = pool
      ? new UsersPool(pool)
      : new OwnPool({ ...config, keepAlive: true, fallback_application_name: name }, size);
  }

  /** `timeout` covers the wait for a connection too. */
  async use<T>(timeout: number, work: (client: pg.ClientBase) => Promise<T>): Promise<T> {
    let request: ReturnType<Lender['lend']> | undefined;
    let loan: Loan | undefined;
    let abandoned = false;
    const attempt = async (): Promise<T | undefined> => {
      for (;;) {
        if (this.#closed) throw new ClosedError('The keytracker client is closed');
        const lent = await (request = this.#lender.lend()).loan;
        ownConnections.add(lent.client);
        const suspect = (this.#breakagesAtLastUse.get(lent.client) ?? this.#breakages) !== this.#breakages;
        if (suspect) this.#destroy(lent);
        else if (abandoned) this.#release(lent);
        else return work((loan = lent).client);
        if (abandoned) return undefined;
      }
    };
    try {
      const result = await withDeadline(timeout, attempt());
      this.#release(loan!);
      return result as T;
    } catch (error) {
      abandoned = true;
      if (loan === undefined) request?.abandon();
      else this.#discard(loan, error);
      throw error;
    }
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.#lender.close();
  }

  #release(loan: Loan): void {
    this.#breakagesAtLastUse.set(loan.client, this.#breakages);
    ownConnections.delete(loan.client);
    loan.release(true);
  }

  /** After any error, since the connection may be in the middle of a statement or a transaction. */
  #discard(loan: Loan, error: unknown): void {
    if (isAnswer(error)) return loan.release(false);
    this.#breakages++;
    this.#destroy(loan);
  }

  #destroy(loan: Loan): void {
    loan.release(false);
    destroySocket(loan.client);
  }
}
