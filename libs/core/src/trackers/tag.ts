import type { KeyFilter } from '../patterns/key-filter.js';

/** One tracker with its arguments, as scopes and entries hold it. Installed copies of the SDK exchange these. */
export interface Tag {
  /** The tracker's one spelling: `User(7)`. */
  readonly id: string;
  /** The keys that it links; all of them without one. */
  readonly filter: Pick<KeyFilter, 'patterns' | 'matches'> | undefined;
}
