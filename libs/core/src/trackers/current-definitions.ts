import { LRUCache } from 'lru-cache';
import type { AnyTracker } from '../api/tracker.js';
import type { Tag } from '../entries/tag.js';
import { attempt } from '../support/attempt.js';
import { tagsOf, untagged } from './handle.js';
import { argumentsOf, nameOf, trackerId } from './tracker-id.js';

const DEFINED = Symbol.for('keytracker.defined');
const WATCHERS = Symbol.for('keytracker.definitionWatchers');
const REMEMBERED_IDS = 10_000;

/** The latest tracker of each name, from every installed copy of the SDK. */
const defined = ((globalThis as { [DEFINED]?: Map<string, AnyTracker> })[DEFINED] ??= new Map<string, AnyTracker>());

const watchers = ((globalThis as { [WATCHERS]?: Set<(name: string) => void> })[WATCHERS] ??= new Set());

export function noteDefined(tracker: AnyTracker): void {
  defined.set(tracker.definition.name, tracker);
  for (const watcher of watchers) watcher(tracker.definition.name);
}

/** What a tracker's id means in the code that runs now. */
export class CurrentDefinitions {
  readonly #given: ReadonlyMap<string, AnyTracker>;
  readonly #undefinedNames = new Set<string>();
  #known: LRUCache<string, { name: string; tracker: AnyTracker; tags: readonly Tag[] | 'refused' }> | undefined;

  /** The client's own `trackers` come before others of the same name. */
  constructor(given: readonly AnyTracker[]) {
    this.#given = new Map(given.map((tracker) => [tracker.definition.name, tracker]));
  }

  /** Calls `listener` when a module that loads late defines a name for which `tagsOf` gave none. Gives the way to stop. */
  onLateDefinition(listener: () => void): () => void {
    const watcher = (name: string): void => void (this.#undefinedNames.delete(name) && listener());
    watchers.add(watcher);
    return () => void watchers.delete(watcher);
  }

  /** The tags that making this tracker would give now: none where the process has no tracker of that name. */
  tagsOf(id: string): readonly Tag[] | 'refused' {
    const known = this.#known?.get(id);
    const name = known?.name ?? nameOf(id);
    const tracker = this.#given.get(name) ?? defined.get(name);
    if (tracker === undefined) {
      this.#undefinedNames.add(name);
      return [];
    }
    if (known?.tracker === tracker) return known.tags;
    const tags = attempt(() => remake(tracker, id)) ?? 'refused';
    (this.#known ??= new LRUCache({ max: REMEMBERED_IDS })).set(id, { name, tracker, tags });
    return tags;
  }
}

function remake(tracker: AnyTracker, id: string): readonly Tag[] {
  const args = argumentsOf(id);
  // A tag from SQL, which no definition makes, also where one has its table's name.
  if (trackerId(nameOf(id), args) !== id) return [];
  return tagsOf(untagged(tracker, args));
}
