import type pg from 'pg';
import type { Lender, Loan } from './lender.js';

const ignore = (): void => {};

/** Lends from the user's `pg.Pool`, and never ends it. */
export class UsersPool implements Lender {
  readonly #pool: pg.Pool;
  readonly #ignoreIdleError = (): void => {};

  constructor(pool: pg.Pool) {
    // Without a listener, an idle connection that the server ends would crash the process.
    this.#pool = pool.on('error', this.#ignoreIdleError);
  }

  lend(): ReturnType<Lender['lend']> {
    // By callback: the pool has just taken its own listener off, and an error may be next in the same packet.
    const loan = new Promise<Loan>((resolve, reject) =>
      this.#pool.connect((error, client) => {
        if (client === undefined) return reject(error);
        client.on('error', ignore);
        resolve({
          client,
          release: (reusable) => (reusable ? client.off('error', ignore).release() : client.release(true)),
        });
      }),
    );
    return { loan, abandon: ignore };
  }

  async close(): Promise<void> {
    this.#pool.off('error', this.#ignoreIdleError);
  }
}
