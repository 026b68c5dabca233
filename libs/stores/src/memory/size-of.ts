import type { Entry } from '@keytracker/core';

/** The entry object, its id, its times and its place in the cache. */
const ENTRY_BYTES = 400;
/** A string's header and the pointer to it. */
const TEXT_BYTES = 24;

/** An estimate of the heap that an entry holds. A small value with 10,000 trackers is a large entry. */
export function sizeOf(entry: Entry): number {
  const { slot, key, sources } = entry;
  let size = ENTRY_BYTES + Math.ceil(entry.bytes) + slot.length + (slot === key ? 0 : key.length);
  size += sizeOfTexts(entry.links) + sizeOfTexts(entry.cohort);
  for (const pair of entry.variant) size += sizeOfTexts(pair);
  for (const tag of entry.replay) size += 2 * TEXT_BYTES + tag.id.length;
  if (sources !== 'many') size += sizeOfTexts(sources.keys) + sizeOfTexts(sources.links);
  return size;
}

function sizeOfTexts(texts: readonly string[]): number {
  let size = 0;
  for (const text of texts) size += TEXT_BYTES + text.length;
  return size;
}
