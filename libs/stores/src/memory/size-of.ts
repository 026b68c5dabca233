import { type Entry, heapSizeOf } from '@keytracker/core';

/** The entry object, its id, its times and its place in the cache. */
const ENTRY_BYTES = 480;
/** Besides its id, which a link has too. */
const TAG_BYTES = 48;

/** An estimate of the heap that an entry holds. A small value with 10,000 trackers is a large entry. */
export function sizeOf({ slot, key, value, variant, links, replay, sources, cohort }: Entry): number {
  let size = ENTRY_BYTES + heapSizeOf(value) + heapSizeOf(slot) + (slot === key ? 0 : heapSizeOf(key));
  size += sizeOfList(variant) + sizeOfList(links) + sizeOfList(cohort);
  for (const tag of replay) size += TAG_BYTES + heapSizeOf(tag.id);
  if (sources !== 'many') size += sizeOfList(sources.keys) + sizeOfList(sources.links);
  return size;
}

function sizeOfList(list: readonly unknown[]): number {
  return list.length === 0 ? 0 : heapSizeOf(list);
}
