import {
  checkOptionNames,
  definitionsIn,
  Engine,
  type KeyTracker,
  messageOf,
  parentNamesIn,
  RegistryUnavailableError,
  type Store,
  toSettings,
} from '@keytracker/core';
import { PostgresRegistry } from '@keytracker/registry';
import { memoryStore } from '@keytracker/stores';
import { type KeyTrackerOptions, OPTION_NAMES } from './options.js';

/** Connects one app to the registry. Where the registry is down, the client serves from the origin and joins later. */
export async function createKeyTracker(options: KeyTrackerOptions): Promise<KeyTracker> {
  checkOptionNames(options, OPTION_NAMES, 'createKeyTracker');
  const settings = toSettings(options);
  const stores = checkStores(options.stores ?? [memoryStore()]);
  const registry = new PostgresRegistry(options, settings, definitionsIn(options.trackers ?? []));
  const engine = new Engine(settings, registry, stores);
  try {
    await registry.prepareOutboxes();
    await engine.start();
  } catch (error) {
    if (options.requireRegistry || !(error instanceof RegistryUnavailableError)) {
      await engine.close();
      throw error;
    }
    engine.reporter.emit({ type: 'warning', message: `${messageOf(error)}. Serving from the origin until it is back` });
  }
  await registry.startReports(() => engine.stats(), parentNamesIn(options.trackers ?? []), engine.lease.isHeld());
  return engine.api;
}

function checkStores(stores: readonly Store[]): readonly Store[] {
  if (Array.isArray(stores) && stores.every((store?: Store) => typeof store?.open === 'function'))
    return stores as Store[];
  // Without the value: a Redis client or a URL in its place would print a password.
  throw new TypeError('stores must be a list of stores from memoryStore(), redisStore(), keyvStore() or customStore()');
}
