import type { SubscriptionRegistry } from '../subscriptions/subscription-registry.js';
import type { LinkRegistry } from './link-registry.js';
import type { LogRegistry } from './log-registry.js';
import type { Outboxes } from './outbox.js';

/** All that a client needs of the registry. */
export interface RegistryPorts {
  readonly log: LogRegistry;
  readonly links: LinkRegistry;
  readonly outboxes: Outboxes;
  readonly subscriptions: SubscriptionRegistry;
  close(): Promise<void>;
}
