import type pg from 'pg';

export interface Loan {
  readonly client: pg.ClientBase;
  /** Called once. A connection that is not `reusable` is ended. */
  release(reusable: boolean): void;
}

/** Where connections come from. An error on one, lent or idle, never reaches the process. */
export interface Lender {
  /** Once `abandon` is called, `loan` may reject or never settle. If it still resolves, it must be released. */
  lend(): { loan: Promise<Loan>; abandon(): void };
  close(): Promise<void>;
}
