import type { Outboxes } from '../invalidation/outbox.js';
import type { LogRegistry } from '../log/log-registry.js';
import type { SubscriptionRegistry } from '../subscriptions/subscription-registry.js';
import type { LinkRegistry } from '../upkeep/link-registry.js';
import type { OverwriteRegistry } from '../upkeep/overwrite-registry.js';

/** All that a client needs of the registry. */
export interface RegistryPorts {
  /** Equal for clients that were given the same server and schema. */
  readonly identity: string;
  readonly log: LogRegistry;
  readonly links: LinkRegistry;
  readonly outboxes: Outboxes;
  readonly subscriptions: SubscriptionRegistry;
  readonly overwrites: OverwriteRegistry;
  close(): Promise<void>;
}
