import type { Reporter } from '../events/reporter.js';
import type { Outbox } from '../ports/outbox.js';
import type { Settings } from '../settings.js';
import { Routine } from '../support/routine.js';
import { performance } from '../support/time.js';
import type { Publisher } from './publisher.js';

/** On top of a lease: how long a batch stays with a relay that may have died. */
const CLAIM_MS = 1000;
/** A batch costs three commits and a read by every process, however small it is. So rows gather between batches. */
const GATHER_MS = 100;

/** Moves one outbox's committed rows into the log. A row goes only once every process has it, so at least once. */
export class OutboxRelay {
  readonly #outbox: Outbox;
  readonly #publisher: Publisher;
  readonly #settings: Settings;
  readonly #reporter: Reporter;
  readonly #routine = new Routine(() => this.#relayBatch());
  #restsUntil = -Infinity;

  constructor(outbox: Outbox, publisher: Publisher, settings: Settings, reporter: Reporter) {
    this.#outbox = outbox;
    this.#publisher = publisher;
    this.#settings = settings;
    this.#reporter = reporter;
  }

  /** Relays one batch now, unless it has just done so and no caller waits. Then goes on by itself. Never rejects. */
  run(): Promise<void> {
    return this.#routine.run();
  }

  stop(): Promise<void> {
    return this.#routine.stop();
  }

  async #relayBatch(): Promise<number | undefined> {
    const { lease, pollInterval } = this.#settings;
    const rest = this.#restsUntil - performance.now();
    if (rest > 0 && !this.#outbox.awaited) return rest;
    try {
      const { ids, requests, full } = await this.#outbox.claim(lease + CLAIM_MS);
      if (ids.length > 0) {
        await Promise.all(requests.map(async (request) => (await this.#publisher.publish(request)).confirmed()));
        await this.#outbox.remove(ids);
        const pause = full ? 0 : Math.min(GATHER_MS, pollInterval);
        this.#restsUntil = performance.now() + pause;
        return pause;
      }
    } catch (error) {
      this.#reporter.emit({ type: 'registry-error', operation: 'relaying the outbox', error });
    }
    return this.#outbox.polled ? pollInterval : undefined;
  }
}
