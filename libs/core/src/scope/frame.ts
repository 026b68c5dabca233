import type { Provenance, Stamp } from '../entries/entry.js';
import type { Tag } from '../trackers/tag.js';
import type { Scope } from './scope.js';
import { Trail } from './trail.js';
import { olderOf } from './upstream.js';

/** A key that was asked for, with what its value was built from. */
export interface Read extends Provenance {
  readonly key: string;
}

/** What frames need to know of a fill. */
export interface EnclosingFill {
  /** How many of its scope's own invalidations came before the outermost fill around it began. */
  readonly ownCount: number;
  taint(): void;
  backdate(stamp: Stamp): void;
}

/** A scope's own level, or one fill within it. What a frame records, the frames around it record too. */
export class Frame {
  readonly scope: Scope;
  /** The innermost fill that this code runs in, also where `run` has opened a new scope inside it. */
  readonly fill: EnclosingFill | undefined;
  readonly #parent: Frame | undefined;
  #tags: Trail<Tag> | undefined;
  #reads: Trail<Read> | undefined;
  #staleTick = -1;

  constructor(scope: Scope, parent: Frame | undefined, fill: EnclosingFill | undefined) {
    this.scope = scope;
    this.#parent = parent;
    this.fill = fill;
  }

  /** Trackers of every installed version call this, so its signature never changes. */
  tag(tags: readonly Tag[]): void {
    if (tags.length === 0) return;
    const trail = (this.#tags ??= new Trail());
    for (const tag of tags) trail.add(identityOf(tag, trail.find(tag.id)), tag, this.scope.tick);
    this.#parent?.tag(tags);
  }

  read(identity: string, read: Read): void {
    (this.#reads ??= new Trail()).add(identity, read, this.scope.tick);
    this.#parent?.read(identity, read);
  }

  /** A stale value was handed out, so what is written from here on may be built from it. */
  taint(): void {
    this.#staleTick = this.scope.tick;
    // A fill may return what a scope inside it was given.
    (this.#parent ?? this.fill)?.taint();
  }

  /** Data came from a service that had applied the log only up to `stamp`. */
  backdate(stamp: Stamp): void {
    this.scope.upstream = olderOf(this.scope.upstream ?? stamp, stamp);
    (this.#parent ?? this.fill)?.backdate(stamp);
  }

  /** How many of the scope's own invalidations are known to have come before what this frame computes. */
  get ownCount(): number {
    return this.#parent === undefined ? this.scope.ownInvalidationCount : this.fill!.ownCount;
  }

  tagsSince(tick: number): Tag[] | undefined {
    return this.#tags === undefined ? [] : this.#tags.since(tick);
  }

  readsSince(tick: number): Read[] | undefined {
    return this.#reads === undefined ? [] : this.#reads.since(tick);
  }

  taintedSince(tick: number): boolean {
    return this.#staleTick >= tick;
  }
}

export function distinctTags(tags: readonly Tag[]): Tag[] {
  const distinct = new Map<string, Tag>();
  for (const tag of tags) distinct.set(identityOf(tag, distinct.get(tag.id)), tag);
  return [...distinct.values()];
}

/** Two versions of the shared package may give one tracker different filters. Both then count. */
function identityOf(tag: Tag, known: Tag | undefined): string {
  if (known === undefined || known.filter === tag.filter) return tag.id;
  const patterns = JSON.stringify(tag.filter?.patterns);
  return patterns === JSON.stringify(known.filter?.patterns) ? tag.id : `${tag.id} ${patterns}`;
}
