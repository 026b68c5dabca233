import { Routine } from '../support/routine.js';
import { clearTimeout, performance, setTimeout } from '../support/time.js';
import type { Consumer, SubscriptionRegistry } from './subscription-registry.js';

/** Allows for a clock that runs up to 1% slower than the registry's. */
const RATE_MARGIN = 0.99;

/**
 * Renews a claim until the returned function is called, and tells when it may have passed to another consumer.
 * `renewedAt` is when the last renewal was sent, on the monotonic clock.
 */
export function keepClaim(
  registry: SubscriptionRegistry,
  consumer: Consumer,
  renewedAt: number,
  onLost: () => void,
): () => Promise<void> {
  let end: NodeJS.Timeout | undefined;
  const countFrom = (sentAt: number): void => {
    clearTimeout(end);
    end = setTimeout(onLost, Math.max(0, sentAt + consumer.term * RATE_MARGIN - performance.now()));
  };
  const renewals = new Routine(async () => {
    const sentAt = performance.now();
    const kept = await registry.keep(consumer).catch(() => undefined);
    if (kept) countFrom(sentAt);
    else if (kept === false) onLost();
    return consumer.term / (kept ? 3 : 10);
  });
  countFrom(renewedAt);
  renewals.plan(consumer.term / 3);
  return () => renewals.stop().then(() => clearTimeout(end));
}
