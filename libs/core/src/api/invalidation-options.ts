import type { Duration } from '../support/duration.js';
import type { Variant } from './cache-options.js';

/** A pg client on which `BEGIN` has run, or the `EntityManager` or `QueryRunner` of a TypeORM transaction. */
interface PgTransaction {
  query(text: string, values?: unknown[]): Promise<unknown>;
}

/** A Kysely `Transaction`. */
interface KyselyTransaction {
  readonly isTransaction: boolean;
}

/** A transaction of Drizzle or MikroORM, of Knex, of Prisma, or of Sequelize. */
type OrmTransaction =
  | { execute(text: string): unknown }
  | { raw(text: string): unknown }
  | { $queryRawUnsafe(text: string): unknown }
  | { afterCommit(hook: () => void): unknown };

export interface WaitOptions {
  /** `'all'`, the default, resolves once no process can serve the old value. With `'commit'` they follow within a lease. */
  wait?: 'all' | 'commit';
  /** Kept in the registry for operators. */
  reason?: string;
}

export interface InvalidateOptions extends WaitOptions {
  /** Takes effect at this moment on the registry's clock. The call resolves once the schedule is stored. */
  at?: Date;
  /** `'strict'`, the default, drops the entries that match. `'reference'` also drops all that were built from them. */
  mode?: 'strict' | 'reference';
  /** The apps to reach. Default: `'*'`, all of them; for `flush`, this app. */
  apps?: string | readonly string[];
  /** Only expires the entries, so that those with grace may still serve. */
  soft?: boolean;
  /** Writes to the outbox in this transaction: a commit delivers the invalidation, a rollback drops it. */
  transaction?: PgTransaction | KyselyTransaction | OrmTransaction;
}

export type JsonValue =
  null | boolean | number | string | readonly JsonValue[] | { readonly [name: string]: JsonValue };

export interface InvalidateKeysOptions extends InvalidateOptions {
  /** Only values that contain this JSON. */
  value?: JsonValue;
  /** Only values whose text matches these key patterns, such as `'*winter*'`. For a response, that is its body. */
  text?: string | readonly string[];
  createdAfter?: Date;
  createdBefore?: Date;
  /** Only the variants that have these values. */
  variant?: Variant;
}

/** The receipt for an invalidation. */
export interface Invalidation {
  /** Set where `at` was given: pass it to `cancelSchedule`. */
  readonly scheduleId?: string;
  /**
   * Resolves to `true` once every process has the invalidation (or its schedule), and to `false` where its
   * transaction rolled back. It waits for that transaction to end, so await it after the commit, never before.
   */
  delivered(options?: { timeout?: Duration }): Promise<boolean>;
}

/** An invalidation that waits for its moment. */
export interface Schedule {
  id: string;
  at: Date;
  /** What it will invalidate: trackers such as `User(7)`, keys or patterns. */
  targets: string[];
  apps: string[] | '*';
  reason?: string;
}

export interface LinkedKey {
  app: string;
  key: string;
}

export interface KeysOptions {
  /** The size of one page. Without it, all the keys come back. */
  limit?: number;
  /** The last item of the page before. */
  after?: LinkedKey;
}
