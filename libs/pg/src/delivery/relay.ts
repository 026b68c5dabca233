import { atMost, type Integration, makeTarget, Routine, type Target } from '@keytracker/core';
import { type Change, EVERYTHING, tagsOfChanges } from './changes.js';
import type { Fallback } from './fallback.js';
import { type Batch, BEGINNING, type Cursor, type SqlOutbox } from './sql-outbox.js';

/** Confirmed rows wait this long for a round that would remove them on its way. */
const REMOVE_AFTER_MS = 2;
const NO_QUALIFIERS = {};

interface RelayParts {
  readonly outbox: Pick<SqlOutbox, 'take' | 'names'>;
  readonly cache: Pick<Integration, 'holdsLease' | 'stamp' | 'publish' | 'emit'>;
  readonly fallback: Pick<Fallback, 'outwait'>;
  readonly bound: number;
}

/** What became of all that was committed before a round began. */
interface Round {
  readonly inLog: boolean;
  /** Resolves once no process can serve what it outdated. Never rejects. */
  readonly safe: Promise<unknown>;
}

/**
 * Moves changes into the log, in rounds that concurrent writers share. A round takes every change that this process has
 * not taken yet, whoever else is delivering it, and a row goes only once every process has it.
 */
export class Relay {
  readonly #parts: RelayParts;
  readonly #routine = new Routine(() => this.#work());
  #cursor = cursorAtBeginning(undefined);
  #latest: Round = { inLog: false, safe: Promise.resolve() };
  /** Of all that the rounds so far have put into the log. */
  #confirmations: Promise<unknown> = Promise.resolve();
  #inDoubt = false;

  constructor(parts: RelayParts) {
    this.#parts = parts;
  }

  /** A round that began after this call. Never rejects. */
  async round(): Promise<Round> {
    await this.#routine.run();
    return this.#latest;
  }

  /** The next round counts everything as changed. */
  doubt(): void {
    this.#inDoubt = true;
  }

  stop(): Promise<void> {
    return this.#routine.stop();
  }

  async #work(): Promise<number | undefined> {
    const { cache, fallback } = this.#parts;
    const inDoubt = this.#inDoubt;
    this.#inDoubt = false;
    this.#latest = (await cache.holdsLease())
      ? await this.#relay(cache.stamp()!.epoch, inDoubt)
      : { inLog: false, safe: fallback.outwait(inDoubt) };
    return this.#latest.inLog && this.#cursor.confirmed !== this.#cursor.removed ? REMOVE_AFTER_MS : undefined;
  }

  async #relay(epoch: string, inDoubt: boolean): Promise<Round> {
    const { cache, fallback, bound } = this.#parts;
    // The watch reports why it cannot be read.
    const batch = await this.#take(epoch).catch(() => undefined);
    const targets = this.#targetsOf(batch?.complete && !inDoubt ? batch.changes : [EVERYTHING]);
    if (targets.length === 0) return { inLog: true, safe: this.#confirmations };

    let outcome: Awaited<ReturnType<Integration['publish']>> | 'failed' | undefined;
    const publishing = cache.publish({ targets }).then(
      (publication) => (outcome = publication),
      (error: unknown) => {
        outcome = 'failed';
        cache.emit({ type: 'registry-error', operation: 'delivering changes from SQL', error });
      },
    );
    await atMost(bound, publishing);
    if (outcome === undefined || outcome === 'failed') return { inLog: false, safe: fallback.outwait(inDoubt) };

    const confirmed = Promise.all([this.#confirmations, outcome.confirmed()]);
    this.#confirmations = batch?.changes.length ? this.#advance(batch.snapshot, confirmed) : confirmed.then(() => {});
    return { inLog: batch !== undefined, safe: this.#confirmations };
  }

  async #take(epoch: string): Promise<Batch> {
    const { confirmed } = this.#cursor;
    const batch = await this.#parts.outbox.take(epoch, this.#cursor);
    const generation = batch.generation ?? undefined;
    if (generation !== this.#cursor.generation) this.#cursor = cursorAtBeginning(generation);
    else if (batch.removedAll) this.#cursor.removed = confirmed;
    return batch;
  }

  async #advance(snapshot: string, confirmed: Promise<unknown>): Promise<void> {
    const cursor = this.#cursor;
    cursor.taken = snapshot;
    await confirmed;
    cursor.confirmed = snapshot;
    this.#routine.plan(REMOVE_AFTER_MS);
  }

  #targetsOf(changes: readonly Change[]): Target[] {
    return [...this.#parts.outbox.names]
      .flatMap((name) => tagsOfChanges(name, changes))
      .map((subject) => targetOf(subject, 'a change in the database'));
  }
}

export function targetOf(subject: string, reason: string): Target {
  return makeTarget({ kind: 'tracker', subject, app: undefined, qualifiers: NO_QUALIFIERS, reason });
}

function cursorAtBeginning(generation: string | undefined): Cursor {
  return { generation, taken: BEGINNING, confirmed: BEGINNING, removed: BEGINNING };
}
