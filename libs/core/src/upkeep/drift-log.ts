import type { Entry } from '../entries/entry.js';
import type { Events } from '../events/reporter.js';
import { Routine } from '../support/routine.js';
import type { DriftRecord, LinkRegistry } from './link-registry.js';

const MOST_QUEUED = 500;
const MOST_TRACKERS = 100;

interface DriftParts {
  readonly links: Pick<LinkRegistry, 'recordDrift'>;
  readonly reporter: Events;
}

/** Tells of entries whose origin changed without an invalidation: in an event, and in the registry. */
export class DriftLog {
  readonly #parts: DriftParts;
  readonly #routine = new Routine(() => this.#write());
  readonly #queued = new Map<string, DriftRecord>();

  constructor(parts: DriftParts) {
    this.#parts = parts;
  }

  report({ cache, key, links }: Entry): void {
    if (this.#queued.size < MOST_QUEUED) this.#queued.set(key, { key, trackers: links.slice(0, MOST_TRACKERS) });
    void this.#routine.run();
    this.#parts.reporter.emit({ type: 'drift', cache, key, trackers: links });
  }

  async stop(): Promise<void> {
    await this.#routine.run();
    await this.#routine.stop();
  }

  async #write(): Promise<undefined> {
    const records = [...this.#queued.values()];
    this.#queued.clear();
    if (records.length === 0) return;
    await this.#parts.links.recordDrift(records).catch((error: unknown) => {
      this.#parts.reporter.emit({ type: 'registry-error', operation: 'recording drift', error });
    });
  }
}
