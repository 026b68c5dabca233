import type { Variant } from '../api/cache-options.js';
import type { EventBody } from '../api/events.js';
import type { InvalidateKeysOptions, Invalidation } from '../api/invalidation-options.js';
import type { KeyTracker } from '../api/key-tracker.js';
import type { Stamp } from '../entries/stamp.js';
import type { Wrapper } from '../events/wrappers.js';
import type { InvalidationRequest } from '../invalidation/outbox.js';
import type { Publication } from '../invalidation/publisher.js';
import type { Settings } from '../settings/settings.js';
import type { IntegrationScope } from './integration-scope.js';
import type { Lineage, NoLineage } from './lineage.js';
import type { RegistryPorts } from './registry-ports.js';

/** One thing to invalidate, where no tracker handle is at hand. */
export type Destination = ({ key: string } | { pattern: string | readonly string[] } | { trackerId: string }) &
  InvalidateKeysOptions;

/** What the SDK's own integrations need from a client beyond its public API. Not exported to users. */
export interface Integration {
  readonly settings: Pick<Settings, 'app' | 'maxTtl' | 'lease'>;
  /** For `libs/registry`, which knows what else they can do. */
  readonly ports: RegistryPorts;
  /** The named cache; `''` for the default one. */
  readonly cacheName: string;
  lineageOf(scope: IntegrationScope): Lineage | NoLineage;
  /** The hit that a plain `getOrSet` would give without waiting, if there is one and it `fits`. It is the stored value itself: do not change it. */
  hitAtOnce(key: string, variant: Variant, fits: (value: unknown) => boolean): unknown;
  /** Whether a policy or the scope keeps `key` out of the cache, so that its fills are not even shared. */
  bypasses(key: string): boolean;
  /** Whether a fill that starts now for `key` can be stored: waits briefly for a lease, and asks policies and scope. */
  canCache(key: string): Promise<boolean>;
  /** Invalidates exact keys (in every named cache), patterns and trackers. */
  invalidate(destination: Destination): Promise<Invalidation>;
  /** Puts a request into the log, on behalf of no caller. */
  publish(request: InvalidationRequest): Promise<Publication>;
  /** How far this process has applied the log. A new object each time that it moves. */
  stamp(): Stamp | undefined;
  /** Has this process told of invalidations of these trackers' names from now on. Waits briefly, and never rejects. */
  follow(trackerIds: readonly string[] | 'all'): Promise<void>;
  /** For a while, `stamp()` also keeps up with rows that do not concern this process. */
  keepStampFresh(): void;
  /** Whether the tracker may have been invalidated between `since` and `stamp()`. Always, unless it is followed. */
  isInvalidated(trackerId: string, since: Stamp): boolean;
  /** `delete`, which also tells whether this process could have read the key. */
  remove(key: string): Promise<boolean>;
  /** Waits briefly for a renewal where the lease has lapsed. */
  holdsLease(): Promise<boolean>;
  /** Runs each fill and invalidation through `wrapper`, until the returned function is called. */
  around(wrapper: Wrapper): () => void;
  /** Counts, publishes and logs an event as the client's own. */
  emit(event: EventBody): void;
  /** Emits a warning the first time that its `topic` comes up. */
  warnOnce(message: string, topic?: string): void;
  /** Counts a write of `key` that was not safe to store. `advice` is a warning, given once for each `topic`. */
  refuse(key: string, advice: string, topic?: string): void;
  /** Runs `work` while `close()` begins, before the registry's connections end. */
  onClose(work: () => Promise<void>): void;
  /** Runs `work` later in `close()`, once nothing more can be stored. */
  afterClose(work: () => void): void;
  /** A statement has read rows outside any scope, so a bare `set` there may hold them. */
  noteRowsRead(): void;
}

/** A method of `trackedStore`'s stores, by which Nest's module hands over their manager without importing Keyv. */
export const ADOPT_MANAGER = Symbol.for('keytracker.adoptManager');

export const INTEGRATION = Symbol.for('keytracker.integration');

export function integrationOf(client: KeyTracker): Integration {
  return (client as unknown as { [INTEGRATION]: Integration })[INTEGRATION];
}
