import type { TrackerHandle } from '../api/tracker.js';
import type { Provenance, Sources } from '../entries/entry.js';
import { sqlTagsIn, widened } from '../entries/row-tags.js';
import { distinctTags, type Tag } from '../entries/tag.js';
import type { Frame, Read } from '../scopes/frame.js';
import { describe } from '../support/describe.js';
import { LimitExceededError } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { tagsOf, toHandle } from '../trackers/handle.js';

/** Past this many keys and trackers, an entry falls to any invalidation in reference mode. */
const MOST_SOURCES = 1000;
const MOST_INHERITED_TAGS = 100;

const NONE: readonly never[] = Object.freeze([]);
const NO_SOURCES: Sources = Object.freeze({ keys: NONE, links: NONE });
export const NO_PROVENANCE: Provenance = Object.freeze({
  links: NONE,
  replay: NONE,
  sources: NO_SOURCES,
  cohort: NONE,
});

let unstoredReads = 0;

/** A stretch of a frame's life: from `tick` until now. */
export interface Span {
  readonly frame: Frame;
  readonly tick: number;
}

/** The tags of a write's `trackers` option, with their parents. */
export function explicitTags(key: string, trackers: readonly TrackerHandle[] | undefined): readonly Tag[] {
  if (trackers === undefined) return NONE;
  if (!Array.isArray(trackers)) throw new TypeError(`trackers must be a list; got ${describe(trackers)}`);
  if (trackers.length > LIMITS.trackersPerEntry) throw tooManyTrackers(key);
  return trackers.flatMap((item) => {
    const tags = tagsOf(toHandle(item, 'Each of trackers'));
    const { id, filter } = tags[0]!;
    if (filter?.matches(key) !== false) return tags;
    throw new TypeError(`${id} cannot track the key ${describe(key)}: its keys are ${describe(filter.patterns)}`);
  });
}

/** Whether the entry is linked to each of `tags` that takes its key. */
export function followsAll({ key, links }: Read, tags: readonly Tag[]): boolean {
  return tags.every(({ id, filter }) => links.includes(id) || filter?.matches(key) === false);
}

/**
 * `built` is the entry's own fill: a hit replays what was tagged there. `linked` is the span whose tags the entry
 * follows, and includes `built`.
 */
export function provenanceOf(key: string, built: Span, linked: Span, explicit: readonly Tag[]): Provenance {
  const made = tagsOfSpan(key, built);
  const followed = linked === built ? made : tagsOfSpan(key, linked);
  // An identity map or a shared promise can hand the fill rows that its scope read before, and nobody tags those again.
  const further = followed.length === made.length ? explicit : [...sqlTagsIn(followed), ...explicit];
  const replay = further.length === 0 ? made : withinLimit(distinctTags([...made, ...further]));
  const links = new Set<string>();
  let passedOver: string[] | undefined;
  for (const { id, filter } of [...followed, ...explicit]) {
    if (filter === undefined || filter.matches(key)) links.add(id);
    else (passedOver ??= []).push(id);
  }
  if (Math.max(links.size, replay.length) > LIMITS.trackersPerEntry) throw tooManyTrackers(key);
  return {
    links: links.size === 0 ? NONE : [...links],
    passedOver,
    replay: replay.length === 0 ? NONE : replay,
    sources: sourcesOf(built.frame.readsSince(built.tick)),
    cohort: NONE,
  };
}

/** Like `Frame.hit`, for a value that came from a fill and may never have been stored. */
export function recordRead(frame: Frame | undefined, key: string, provenance: Provenance): void {
  const { links, replay, sources, cohort } = provenance;
  frame?.tag(replay);
  frame?.read(`#${unstoredReads++}`, { key, links, replay, sources, cohort });
}

/** What each member of a cohort gets: the links and sources of them all. */
export function cohortProvenance(members: readonly Read[]): Omit<Provenance, 'replay'> {
  const links = [...new Set(members.flatMap((member) => member.links))];
  if (links.length > LIMITS.trackersPerEntry) throw tooManyTrackers(members[0]!.key);
  const sources = union(members.map((member) => member.sources));
  return { links, sources, cohort: [...new Set(members.map((member) => member.key))] };
}

/**
 * Adds the trackers of an entry that is being replaced. Where the new fill has tags of its own, a long list of the old
 * fill's is left behind, or a list whose items change would gather trackers without end.
 */
export function inheriting(fresh: Provenance, older: Provenance): Provenance {
  const dropped = fresh.replay.length > 0 && older.replay.length > MOST_INHERITED_TAGS;
  const droppedIds = new Set(dropped ? older.replay.map(({ id }) => id) : []);
  return {
    ...fresh,
    links: [...new Set([...fresh.links, ...older.links.filter((id) => !droppedIds.has(id))])],
    replay: dropped ? fresh.replay : distinctTags([...fresh.replay, ...older.replay]),
  };
}

function tagsOfSpan(key: string, { frame, tick }: Span): Tag[] {
  const tags = frame.tagsSince(tick);
  if (tags === undefined) throw tooManyTrackers(key);
  return withinLimit(tags);
}

/** Nobody chose the tags that statements gave, so there must be no error for having too many of them. */
function withinLimit(tags: Tag[]): Tag[] {
  return tags.length > LIMITS.trackersPerEntry / 2 ? widened(tags) : tags;
}

function sourcesOf(reads: readonly Read[] | undefined): Sources | 'many' {
  if (reads?.length === 0) return NO_SOURCES;
  if (reads === undefined || reads.length > 2 * MOST_SOURCES) return 'many';
  return union(reads.flatMap(({ key, cohort, links, sources }) => [{ keys: [key, ...cohort], links }, sources]));
}

function union(parts: readonly (Sources | 'many')[]): Sources | 'many' {
  const keys = new Set<string>();
  const links = new Set<string>();
  for (const part of parts) {
    if (part === 'many') return 'many';
    for (const key of part.keys) keys.add(key);
    for (const id of part.links) links.add(id);
    if (keys.size + links.size > MOST_SOURCES) return 'many';
  }
  return keys.size === 0 ? NO_SOURCES : { keys: [...keys], links: [...links] };
}

function tooManyTrackers(key: string): LimitExceededError {
  return new LimitExceededError(
    `The key ${describe(key)} would have more than the limit of 10,000 trackers. ` +
      'Track a parent instead, or pass isolate: true to leave out what the scope tagged earlier',
  );
}
