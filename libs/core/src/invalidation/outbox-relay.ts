import type { Events } from '../events/reporter.js';
import type { Settings } from '../settings/settings.js';
import { Routine } from '../support/routine.js';
import { performance } from '../support/time.js';
import type { Outbox } from './outbox.js';
import type { Publisher } from './publisher.js';

/** On top of a lease: how long a batch stays with a relay that may have died. */
const CLAIM_MS = 1000;
/** A batch costs three commits and a read by every process, however small it is. So rows gather between batches. */
const GATHER_MS = 100;

interface RelayParts {
  readonly settings: Pick<Settings, 'lease' | 'pollInterval'>;
  readonly publisher: Pick<Publisher, 'publish'>;
  readonly reporter: Events;
}

/** Moves one outbox's committed rows into the log. A row goes only once every process has it, so at least once. */
export class OutboxRelay {
  readonly #outbox: Outbox;
  readonly #parts: RelayParts;
  readonly #routine = new Routine(() => this.#relayBatch());
  #restsUntil = -Infinity;

  constructor(outbox: Outbox, parts: RelayParts) {
    this.#outbox = outbox;
    this.#parts = parts;
  }

  /** Relays one batch now, unless it has just done so and no caller waits. Then goes on by itself. Never rejects. */
  run(): Promise<void> {
    return this.#routine.run();
  }

  stop(): Promise<void> {
    return this.#routine.stop();
  }

  async #relayBatch(): Promise<number | undefined> {
    const { lease, pollInterval } = this.#parts.settings;
    const rest = this.#restsUntil - performance.now();
    if (rest > 0 && !this.#outbox.awaited) return rest;
    try {
      const { ids, requests, full } = await this.#outbox.claim(lease + CLAIM_MS);
      if (ids.length > 0) {
        await Promise.all(requests.map(async (request) => (await this.#parts.publisher.publish(request)).confirmed()));
        await this.#outbox.remove(ids);
        const pause = full ? 0 : Math.min(GATHER_MS, pollInterval);
        this.#restsUntil = performance.now() + pause;
        return pause;
      }
    } catch (error) {
      this.#parts.reporter.emit({ type: 'registry-error', operation: 'relaying the outbox', error });
    }
    return this.#outbox.polled ? pollInterval : undefined;
  }
}
