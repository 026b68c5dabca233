import { Routine } from '../support/routine.js';
import { clearTimeout, performance, setTimeout } from '../support/time.js';
import type { Consumer, SubscriptionRegistry } from './subscription-registry.js';

/** Allows for a clock that runs up to 1% slower than the registry's. */
const RATE_MARGIN = 0.99;

/** Renews a claim while a handler runs, and tells when it may have passed to another consumer. */
export class ClaimKeeper {
  readonly #registry: SubscriptionRegistry;
  readonly #consumer: Consumer;
  readonly #onLost: () => void;
  readonly #routine = new Routine(() => this.#renew());
  #end: NodeJS.Timeout | undefined;

  /** `renewedAt` is when the last renewal was sent, on the monotonic clock. */
  constructor(registry: SubscriptionRegistry, consumer: Consumer, renewedAt: number, onLost: () => void) {
    this.#registry = registry;
    this.#consumer = consumer;
    this.#onLost = onLost;
    this.#countFrom(renewedAt);
    this.#routine.plan(consumer.term / 3);
  }

  async stop(): Promise<void> {
    await this.#routine.stop();
    clearTimeout(this.#end);
  }

  async #renew(): Promise<number> {
    const sentAt = performance.now();
    const kept = await this.#registry.keep(this.#consumer).catch(() => undefined);
    if (kept) this.#countFrom(sentAt);
    else if (kept === false) this.#onLost();
    return this.#consumer.term / (kept ? 3 : 10);
  }

  #countFrom(sentAt: number): void {
    clearTimeout(this.#end);
    this.#end = setTimeout(this.#onLost, Math.max(0, sentAt + this.#consumer.term * RATE_MARGIN - performance.now()));
  }
}
