/** What running one query text does, as far as the cache cares. The text may hold several statements. */
export interface Effect {
  /** The ids of the trackers whose invalidation can change its result, or why that is not known. */
  readonly reads: readonly string[] | { readonly unknown: string };
  /**
   * Present where the rows tell more than the text, as they do of the author that is joined to an article. Gives the ids
   * to tag in place of `reads`. It must be given the whole result, before anyone has changed it.
   */
  readonly readsGiven?: (result: Rows) => readonly string[];
  /** It may change rows, also through a function. */
  readonly writes: boolean;
  /** It may change tables, views, functions, policies or triggers. */
  readonly changesSchema: boolean;
  /** It may change the role, the search path or another setting on which later results depend. */
  readonly changesSession: boolean;
  /** Its statements that begin or end a transaction, in order. */
  readonly transaction: readonly TransactionStep[];
}

export type TransactionStep = 'begin' | 'commit' | 'rollback' | 'prepare' | 'commit prepared' | 'set snapshot';

/** A result as `pg` gives it, with rows as objects or as arrays. */
export interface Rows {
  readonly fields: readonly { readonly name: string }[];
  readonly rows: readonly unknown[];
}
