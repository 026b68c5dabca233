import type { Entry } from '../entries/entry.js';
import { distinctTags, type Tag } from '../entries/tag.js';
import type { CurrentDefinitions } from '../trackers/current-definitions.js';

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
  const { key, links, replay, sources, passedOver = [] } = entry;
  const followed = [...links, ...passedOver, ...replay.map(({ id }) => id)];
  if (!areComplete(followed, links, definitions, ({ filter }) => filter?.matches(key) !== false)) return undefined;
  // The keys that a source's links were made for are not known, so filters cannot be asked.
  if (sources !== 'many' && !areComplete(sources.links, sources.links, definitions, ({ filter }) => !filter)) {
    return undefined;
  }
  if (replay.length === 0) return entry;
  // What is built from a hit has another key, which a tag that this key does not need may take.
  const current = distinctTags([...replay, ...replay.flatMap(({ id }) => definitions.tagsOf(id) as Tag[])]);
  return current.length === replay.length ? entry : { ...entry, replay: current };
}

/** Whether `links` has each tag that `ids` stand for now and that `counts`. */
function areComplete(
  ids: readonly string[],
  links: readonly string[],
  definitions: CurrentDefinitions,
  counts: (tag: Tag) => boolean,
): boolean {
  if (ids.length === 0) return true;
  const linked = new Set(links);
  return ids.every((id) => {
    const tags = definitions.tagsOf(id);
    return tags !== 'refused' && tags.every((tag) => linked.has(tag.id) || !counts(tag));
  });
}
