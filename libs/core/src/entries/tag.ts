import type { KeyFilter } from '../patterns/key-filter.js';

/** One tracker with its arguments, as scopes and entries hold it. Installed copies of the SDK exchange these. */
export interface Tag {
  /** The tracker's one spelling: `User(7)`. */
  readonly id: string;
  /** The keys that it links; all of them without one. */
  readonly filter: Pick<KeyFilter, 'patterns' | 'matches'> | undefined;
}

export function distinctTags(tags: readonly Tag[]): Tag[] {
  const distinct = new Map<string, Tag>();
  for (const tag of tags) distinct.set(identityOf(tag, distinct.get(tag.id)), tag);
  return [...distinct.values()];
}

/** Two versions of the shared package may give one tracker different filters. Both then count. */
export function identityOf(tag: Tag, known: Tag | undefined): string {
  if (known === undefined || known.filter === tag.filter) return tag.id;
  const patterns = JSON.stringify(tag.filter?.patterns);
  return patterns === JSON.stringify(known.filter?.patterns) ? tag.id : `${tag.id} ${patterns}`;
}
