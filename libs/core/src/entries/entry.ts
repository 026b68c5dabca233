import type { Copier } from '../values/index.js';
import type { Tag } from './tag.js';

/** A variant in its one spelling: names sorted, values as text. */
export type VariantPairs = readonly (readonly [name: string, value: string])[];

/** Where an entry lives within its app. */
export interface Address {
  /** The named cache; `''` for the default one. */
  readonly cache: string;
  readonly key: string;
  readonly variant: VariantPairs;
  /** The three above as one string, which stores use as their key. It may hold any character. */
  readonly slot: string;
}

/** What an entry was built from, which decides the invalidations that cover it. */
export interface Provenance {
  /** The ids of the trackers that it is linked to. */
  readonly links: readonly string[];
  /** The ids of those that were tagged, and whose filters refused its key. */
  readonly passedOver?: readonly string[];
  /** The tags that a hit makes again. */
  readonly replay: readonly Tag[];
  /** The keys and the tracker ids of the entries that it was built from, to any depth; `'many'` past the limit. */
  readonly sources: Sources | 'many';
  /** The keys of its cohort, or none. */
  readonly cohort: readonly string[];
}

export interface Sources {
  readonly keys: readonly string[];
  readonly links: readonly string[];
}

/** Times are milliseconds since 1970 on the registry's clock; grace periods are milliseconds. */
export interface Lifetime {
  /** When the scope that built it began. */
  readonly startedAt: number;
  readonly createdAt: number;
  /** From here to `expiresAt`, reads refetch by chance. Equal to `expiresAt` without `minTtl`. */
  readonly refreshAt: number;
  readonly expiresAt: number;
  readonly refreshProbability: number | undefined;
  readonly staleWhileRevalidate: number;
  readonly staleIfError: number;
}

export interface Entry extends Address, Provenance, Lifetime {
  /** Unique to one write: up to 32 characters of base64url. */
  readonly id: string;
  /** The `release` of the client that wrote it. */
  readonly release?: string;
  /** Moves on where a clean restart has handed the entry to the next epoch. */
  epoch: string;
  /** No invalidation up to this position covers it. Starts at its stamp and moves on as it is found valid. */
  position: number;
  /** `secondOf(refreshAt)`. V8 keeps a time in milliseconds apart from its entry, and a hit would wait for memory. */
  readonly refreshSecond: number;
  /** When a soft invalidation expired it. */
  softExpiredAt: number | undefined;
  /** A digest of its names for `RecentRows`, or 0 until that needs one. */
  marks: number;
  /** Plain data that nobody else holds, as `snapshot` makes it. An equal copy may take its place. */
  value: unknown;
  /** The size of `value` as `snapshot` counts it. */
  readonly bytes: number;
  /** Whether `value` is frozen, so that readers get it without a copy. */
  readonly frozen: boolean;
  /** From the first hit that needs a copy. */
  copier?: Copier | undefined;
}

/** When an entry is of no use any more, grace included. */
export function discardAt(entry: Lifetime): number {
  return entry.expiresAt + Math.max(entry.staleWhileRevalidate, entry.staleIfError);
}
