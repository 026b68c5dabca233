import {
  type AnyTracker,
  describe,
  type Integration,
  integrationOf,
  type KeyTracker,
  possibleTrackerIds,
  Routine,
  type Tag,
  tagsOf,
  untagged,
} from '@keytracker/core';
import { operatorSql, registryOf, type ReleasedTracker } from '@keytracker/registry';
import { parseTags, type WrittenTag } from './tag-list.js';

const POLL_MS = 10_000;
const RETRY_MS = 1000;

/** What the trackers in the origin's headers stand for. */
export class Definitions {
  readonly #given: ReadonlyMap<string, AnyTracker>;
  /** Of those that apps have published. Parents are code, so the registry can tell only that there are some. */
  #haveParents: ReadonlySet<string> | undefined;

  static async load(cache: KeyTracker, trackers: readonly AnyTracker[]): Promise<Definitions> {
    const definitions = new Definitions(trackers);
    if (trackers.length > 0) return definitions;
    const client = integrationOf(cache);
    const polling = new Routine(() => definitions.#poll(cache, client));
    client.onClose(() => polling.stop());
    await polling.run();
    return definitions;
  }

  private constructor(trackers: readonly AnyTracker[]) {
    this.#given = new Map(trackers.map((tracker) => [tracker.definition.name, tracker]));
  }

  /** What a response with these tags follows, parents included. Throws where that cannot be told. */
  follow(text: string): { written: WrittenTag[]; tags: Tag[] } {
    const { tags: written, rest } = parseTags(text);
    if (rest !== '') throw new Error(`${describe(rest)} is not a tracker such as User(7) or Pair("a b",c)`);
    return { written, tags: written.flatMap((tag) => this.#tagsOf(tag)) };
  }

  /** Every id that the tag may mean. Unlike `follow` it never refuses, since to invalidate too much is safe. */
  idsOf({ name, args }: WrittenTag): string[] {
    const types = this.#given.get(name)?.definition.params.map(({ type }) => type);
    return possibleTrackerIds(name, args, types === undefined ? [] : [types]);
  }

  #tagsOf(tag: WrittenTag): Tag[] {
    const { name, args } = tag;
    const tracker = this.#given.get(name);
    if (tracker !== undefined) return tagsOf(untagged(tracker, args));
    if (this.#given.size > 0) throw new Error(`--trackers defines no tracker named ${describe(name)}`);
    if (this.#haveParents === undefined) throw new Error("the registry's trackers have not been read yet");
    if (this.#haveParents.has(name)) throw new Error(`${name} has parents, which only --trackers can tell the proxy`);
    return [...new Set([...this.idsOf(tag), ...sqlIdsOf(tag)])].map((id) => ({ id, filter: undefined }));
  }

  async #poll(cache: KeyTracker, client: Integration): Promise<number> {
    try {
      const releases = await registryOf(cache).schema.runInBackground(operatorSql.readCurrentReleases);
      const published = releases.flatMap(({ trackers }) => JSON.parse(trackers) as ReleasedTracker[]);
      this.#haveParents = new Set(published.filter(({ parents }) => parents.length > 0).map(({ name }) => name));
      return POLL_MS;
    } catch (error) {
      client.emit({ type: 'registry-error', operation: 'reading the published trackers', error });
      return RETRY_MS;
    }
  }
}

/**
 * Where it may be a table that is tracked from SQL: any change of that table, and any doubt about its database. Only a
 * tracked process knows which columns are keys, and how their values are spelled.
 */
function sqlIdsOf({ name, args: [argument = '*', ...others] }: WrittenTag): string[] {
  const parts = name.split('.');
  if (parts.length === 1 || others.length > 0 || (argument !== '*' && !argument.includes('='))) return [];
  return [`${name}(*)`, ...parts.map((_, index) => `${parts.slice(0, index + 1).join('.')}()`)];
}
