import type { Reporter } from '../events/reporter.js';
import type { Outbox } from '../ports/outbox.js';
import type { Settings } from '../settings.js';
import { Routine } from '../support/routine.js';
import type { Publisher } from './publisher.js';

/** On top of a lease: how long a batch stays with a relay that may have died. */
const CLAIM_MS = 1000;

/** Moves one outbox's committed rows into the log. A row goes only once every process has it, so at least once. */
export class OutboxRelay {
  readonly #outbox: Outbox;
  readonly #publisher: Publisher;
  readonly #settings: Settings;
  readonly #reporter: Reporter;
  readonly #routine = new Routine(() => this.#relayBatch());

  constructor(outbox: Outbox, publisher: Publisher, settings: Settings, reporter: Reporter) {
    this.#outbox = outbox;
    this.#publisher = publisher;
    this.#settings = settings;
    this.#reporter = reporter;
  }

  /** Relays one batch now, and goes on by itself while there are more. Never rejects. */
  run(): Promise<void> {
    return this.#routine.run();
  }

  stop(): Promise<void> {
    return this.#routine.stop();
  }

  async #relayBatch(): Promise<number | undefined> {
    try {
      const batch = await this.#outbox.claim(this.#settings.lease + CLAIM_MS);
      if (batch.length > 0) {
        await Promise.all(batch.map(async ({ request }) => (await this.#publisher.publish(request)).confirmed()));
        await this.#outbox.remove(batch.map(({ id }) => id));
        return 0;
      }
    } catch (error) {
      this.#reporter.emit({ type: 'registry-error', operation: 'relaying the outbox', error });
    }
    return this.#outbox.polled ? this.#settings.pollInterval : undefined;
  }
}
