import type { Entry } from '../entries/entry.js';
import { distinctTags, type Tag } from '../entries/tag.js';
import type { CurrentDefinitions } from '../trackers/current-definitions.js';

/** Up to this many, a search of the list is quicker than making a set. */
const FEW_LINKS = 16;

/**
 * An entry from a shared store, which other code may have written, as this code may serve it. `undefined` where it is
 * of another release, or lacks a link that today's definitions would have given it.
 */
export function underCurrentCode(
  entry: Entry,
  release: string | undefined,
  definitions: CurrentDefinitions,
): Entry | undefined {
  if (entry.release !== release) return undefined;
  const { key, links, replay, sources, passedOver } = entry;
  const followed = passedOver === undefined && replay.length === 0 ? links : idsFollowedBy(entry);
  if (!areComplete(followed, links, definitions, key)) return undefined;
  if (sources !== 'many' && !areComplete(sources.links, sources.links, definitions)) return undefined;
  if (replay.length === 0) return entry;
  // What is built from a hit has another key, which a tag that this key does not need may take.
  const current = distinctTags([...replay, ...replay.flatMap(({ id }) => definitions.tagsOf(id) as Tag[])]);
  return current.length === replay.length ? entry : { ...entry, replay: current };
}

function idsFollowedBy({ links, passedOver = [], replay }: Entry): string[] {
  return [...links, ...passedOver, ...replay.map(({ id }) => id)];
}

/**
 * Whether `links` has each tag that `ids` stand for now and that takes `key`. The keys that a source's links were made
 * for are not known, so without one only the tags that have no filter count.
 */
function areComplete(
  ids: readonly string[],
  links: readonly string[],
  definitions: CurrentDefinitions,
  key?: string,
): boolean {
  const linked = links.length > FEW_LINKS ? new Set(links) : undefined;
  for (const id of ids) {
    const tags = definitions.tagsOf(id);
    if (tags === 'refused') return false;
    for (const tag of tags) {
      if (linked?.has(tag.id) ?? links.includes(tag.id)) continue;
      if (tag.filter === undefined || (key !== undefined && tag.filter.matches(key))) return false;
    }
  }
  return true;
}
