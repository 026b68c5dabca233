import { Routine } from '@keytracker/core';
import type { ManagedSchema } from '../schema/managed-schema.js';
import { recordWaits, type Wait } from './sql/reports.js';

const DELAY_MS = 250;
const MOST_QUEUED = 10_000;

/** Writes how long invalidations waited, in batches behind the calls. What cannot be written is dropped. */
export class WaitNotes {
  readonly #schema: ManagedSchema;
  readonly #routine = new Routine(() => this.#send());
  #queued = new Map<number, Wait>();

  constructor(schema: ManagedSchema) {
    this.#schema = schema;
  }

  /** Calls that shared a commit share its note: the longest of their waits. */
  add(position: number, wait: Wait): void {
    if (this.#queued.size >= MOST_QUEUED) return;
    if (wait.milliseconds >= (this.#queued.get(position)?.milliseconds ?? 0)) this.#queued.set(position, wait);
    this.#routine.plan(DELAY_MS);
  }

  /** Never rejects. */
  flush(): Promise<void> {
    return this.#routine.run();
  }

  stop(): Promise<void> {
    return this.#routine.stop();
  }

  async #send(): Promise<number | undefined> {
    const waits = this.#queued;
    this.#queued = new Map();
    if (waits.size > 0) await this.#schema.runInBackground(recordWaits(waits)).catch(() => undefined);
    return this.#queued.size > 0 ? DELAY_MS : undefined;
  }
}
