import { type Integration, messageOf, performance, Routine, type Stamp } from '@keytracker/core';
import { isMissingObject } from '@keytracker/registry';
import { databaseTag } from '../tags/table-tags.js';
import type { Deadline } from './deadline.js';
import type { Fallback } from './fallback.js';
import type { Relay } from './relay.js';
import { isOutOfUse, type SqlOutbox, type Watched } from './sql-outbox.js';

const INTERVAL_MS = 300;
/** Installing changes the schema, and delivering that outdates the check, so a few passes are usual. */
const MOST_PASSES = 6;
/** A new epoch makes a process take over once or twice. Only another registry makes it do so again and again. */
const SUSPECT_TAKEOVERS = 4;

export interface Schema {
  /** Makes our own tables and functions again. None where that is left to the user. */
  readonly restore: (() => Promise<void>) | undefined;
  /** Installs what it may, or else loads the catalog. Whether it has loaded it. */
  reload(): Promise<boolean>;
}

interface WatchParts {
  readonly name: string;
  /** How a message about the database begins. */
  readonly title: string;
  readonly bound: number;
  readonly cache: Pick<Integration, 'holdsLease' | 'follow' | 'stamp' | 'isInvalidated' | 'warnOnce' | 'emit'>;
  readonly outbox: Pick<SqlOutbox, 'watch'>;
  readonly relay: Pick<Relay, 'round'>;
  readonly deadline: Pick<Deadline, 'now' | 'putOff'>;
  readonly fallback: Pick<Fallback, 'noteWatched'>;
  readonly schema: Schema;
}

/** Checks the schema, delivers other programs' changes, and only then puts off the deadline. Again and again. */
export class Watch {
  readonly #parts: WatchParts;
  readonly #tag: string;
  readonly #routine = new Routine(() => this.#work());
  /** The fingerprint of the catalog that reads go by. */
  #loaded: string | undefined;
  /** Up to here in the log, that catalog is known to be right and the deadline to be pending. */
  #currentAt: Stamp | undefined;
  #lookedAt = -Infinity;
  #takeovers = 0;

  constructor(parts: WatchParts) {
    this.#parts = parts;
    this.#tag = databaseTag(parts.name);
  }

  /**
   * Whoever finds the schema changed invalidates the database's tag, and so does the deadline. What was read before
   * this process heard of that falls to it, and what is read afterwards must wait for another check.
   */
  isCurrent(): boolean {
    if (this.#currentAt === undefined) return false;
    if (this.#stillHolds(this.#currentAt)) return true;
    void this.#routine.run();
    return false;
  }

  /** Whether a look at the schema that began after this call has succeeded. Never rejects. */
  async check(): Promise<boolean> {
    const askedAt = performance.now();
    await this.#routine.run();
    return this.#lookedAt >= askedAt;
  }

  stop(): Promise<void> {
    return this.#routine.stop();
  }

  #stillHolds(since: Stamp): boolean {
    const { cache } = this.#parts;
    const stamp = cache.stamp();
    this.#currentAt = stamp === since || !cache.isInvalidated(this.#tag, since) ? stamp : undefined;
    return this.#currentAt !== undefined;
  }

  async #work(): Promise<number> {
    try {
      for (let pass = 0; pass < MOST_PASSES && !this.#routine.stopped; pass++) if (await this.#pass()) break;
    } catch (error) {
      if (!this.#routine.stopped) this.#report(error);
    }
    return INTERVAL_MS;
  }

  /** Whether there is no more to do for now. */
  async #pass(): Promise<boolean> {
    const { cache, relay, deadline, schema, bound } = this.#parts;
    if (!(await cache.holdsLease())) return true;
    await cache.follow([this.#tag]);
    const since = cache.stamp()!;
    const began = await deadline.now();
    const watched = await this.#look(since.epoch);
    if (watched?.fingerprint !== this.#loaded) this.#currentAt = undefined;
    if (watched === undefined) return false;
    const { fingerprint, instance } = watched;
    if (!(await relay.round()).inLog) return true;
    await deadline.putOff(instance, began + bound);
    if (fingerprint === this.#loaded) return this.#stillHolds(since);
    this.#loaded = undefined;
    if (await schema.reload()) this.#loaded = fingerprint;
    return false;
  }

  /** `undefined` where our own schema had to be made again. */
  async #look(epoch: string): Promise<Watched | undefined> {
    const { outbox, relay, fallback, schema, bound, cache, title } = this.#parts;
    try {
      const sentAt = performance.now();
      const watched = await outbox.watch(epoch, bound);
      this.#lookedAt = sentAt;
      fallback.noteWatched();
      this.#takeovers = watched.tookOver ? this.#takeovers + 1 : Math.max(0, this.#takeovers - 0.1);
      if (this.#takeovers >= SUSPECT_TAKEOVERS) {
        cache.warnOnce(`${title} is tracked from another registry too, so little stays cached. Use one registry`);
      }
      return watched;
    } catch (error) {
      if (!isMissingObject(error)) throw error;
      // Writes go unreported already, so the deadline is too late. This round invalidates everything.
      if (this.#currentAt !== undefined) await relay.round();
      this.#currentAt = undefined;
      if (schema.restore === undefined) throw error;
      await schema.restore();
      return undefined;
    }
  }

  #report(error: unknown): void {
    const { cache, title } = this.#parts;
    if (isOutOfUse(error)) {
      cache.warnOnce(
        `${title} cannot be tracked, so nothing that is read from it is cached: ${messageOf((error as Error).cause)}. ` +
          'Run keytracker sql install as the owner of its tables, and grant this role usage on schema keytracker_sql',
      );
    } else cache.emit({ type: 'registry-error', operation: 'checking the tracked database', error });
  }
}
