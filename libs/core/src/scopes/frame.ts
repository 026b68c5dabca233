import type { Entry, Provenance } from '../entries/entry.js';
import { sqlTagsIn } from '../entries/row-tags.js';
import { olderOf, type Stamp } from '../entries/stamp.js';
import { identityOf, type Tag } from '../entries/tag.js';
import type { Hazard } from './hazard.js';
import type { OwnRows } from './own-rows.js';
import type { Scope } from './scope.js';
import { Trail } from './trail.js';

/** Unrecorded hits keep their values in memory, even those that the store has let go. */
const MOST_UNRECORDED_BYTES = 1024 * 1024;
const ENTRY_BYTES = 500;
const TAG_BYTES = 200;

/** A key that was asked for, with what its value was built from. */
export interface Read extends Provenance {
  readonly key: string;
}

/** What frames need to know of a fill. */
export interface EnclosingFill {
  readonly enclosing: EnclosingFill | undefined;
  taint(hazard?: Hazard): void;
  backdate(stamp: Stamp): void;
  /** A fill of version 0.1 has none. */
  tag?(tags: readonly Tag[]): void;
}

/** Hears what some code tags, or is handed by the cache or another service. */
export interface Tap {
  tag(tags: readonly Tag[]): void;
  taint(hazard: Hazard | undefined): void;
  backdate(stamp: Stamp): void;
}

/** A scope's own level, or one fill within it. What a frame records, the frames around it record too. */
export class Frame {
  readonly scope: Scope;
  /** The innermost fill that this code runs in, also where `run` has opened a new scope inside it. */
  readonly fill: EnclosingFill | undefined;
  /** That of the innermost `TappedFrame` that this one is within. */
  tap: Tap | undefined;
  /** The invalidations that this code has made itself. Work that runs beside it in the scope has another frame. */
  ownRows: OwnRows | undefined;
  /** The latest that `taint` was given. Frames of version 0.1 keep none. */
  hazard: Hazard | undefined;
  readonly #parent: Frame | undefined;
  #tags: Trail<Tag> | undefined;
  #reads: Trail<Read> | undefined;
  #staleTick = -1;
  /** Hits and tags that are not in the trails yet. Most requests store nothing, and then nobody ever asks. */
  #unrecorded: (Entry | readonly Tag[])[] | undefined;
  #unrecordedBytes = 0;
  #unrecordedTick = 0;

  constructor(scope: Scope, parent: Frame | undefined, fill: EnclosingFill | undefined) {
    this.scope = scope;
    this.#parent = parent;
    this.fill = fill;
    this.tap = parent?.tap;
  }

  /** Trackers of every installed version call this, so its signature never changes. */
  tag(tags: readonly Tag[]): void {
    this.#recordLater(tags, (tags.length + 1) * TAG_BYTES);
    if (this.#parent) this.#parent.tag(tags);
    else this.#passToFill(tags);
  }

  read(identity: string, read: Read): void {
    this.#record();
    this.#addRead(identity, read, this.scope.tick);
    this.#parent?.read(identity, read);
  }

  /** The frame was given the entry's value: it gets the entry's tags, and remembers it as a source. */
  hit(entry: Entry): void {
    this.#recordLater(entry, entry.bytes + ENTRY_BYTES);
    if (this.#parent) this.#parent.hit(entry);
    else this.#passToFill(entry.replay);
  }

  /** A stale value was handed out, or one that `hazard` makes unsafe: what is written from here on may be built from it. */
  taint(hazard?: Hazard): void {
    this.hazard = hazard ?? this.hazard;
    this.#staleTick = this.scope.tick;
    // A fill may return what a scope inside it was given.
    (this.#parent ?? this.fill)?.taint(hazard);
  }

  /** Data came from a service that had applied the log only up to `stamp`. */
  backdate(stamp: Stamp): void {
    this.scope.upstream = olderOf(this.scope.upstream ?? stamp, stamp);
    (this.#parent ?? this.fill)?.backdate(stamp);
  }

  /** A client of version 0.1 asks how many of the scope's own invalidations spare its write. */
  get ownCount(): number {
    return 0;
  }

  tagsSince(tick: number): Tag[] | undefined {
    this.#record();
    return this.#tags === undefined ? [] : this.#tags.since(tick);
  }

  readsSince(tick: number): Read[] | undefined {
    this.#record();
    return this.#reads === undefined ? [] : this.#reads.since(tick);
  }

  taintedSince(tick: number): boolean {
    return this.#staleTick >= tick;
  }

  /** A fill may return the rows that a scope inside it has read, and its author has no tracker to name for them. */
  #passToFill(tags: readonly Tag[]): void {
    this.fill?.tag?.(sqlTagsIn(tags));
  }

  #recordLater(item: Entry | readonly Tag[], bytes: number): void {
    if (this.#unrecordedTick !== this.scope.tick) this.#record();
    this.#unrecordedTick = this.scope.tick;
    (this.#unrecorded ??= []).push(item);
    this.#unrecordedBytes += bytes;
    if (this.#unrecordedBytes > MOST_UNRECORDED_BYTES) this.#record();
  }

  #record(): void {
    if (this.#unrecorded === undefined) return;
    for (const item of this.#unrecorded) {
      this.#addTags('replay' in item ? item.replay : item, this.#unrecordedTick);
      if ('replay' in item) this.#addRead(item.id, item, this.#unrecordedTick);
    }
    this.#unrecorded = undefined;
    this.#unrecordedBytes = 0;
  }

  #addTags(tags: readonly Tag[], tick: number): void {
    for (const tag of tags) (this.#tags ??= new Trail()).add(identityOf(tag, this.#tags.find(tag.id)), tag, tick);
  }

  /** Without the value, or a long scope would keep every one that it has read. */
  #addRead(identity: string, { key, links, replay, sources, cohort }: Read, tick: number): void {
    (this.#reads ??= new Trail()).add(identity, { key, links, replay, sources, cohort }, tick);
  }
}
