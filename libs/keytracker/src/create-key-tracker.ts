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
import { isSetupFault, PostgresRegistry } from '@keytracker/registry';
import { memoryStore } from '@keytracker/stores';
import { findDisagreements } from './catalog-warnings.js';
import { type KeyTrackerOptions, OPTION_NAMES } from './options.js';

/** Connects one app to the registry. Where the registry is down, the client serves from the origin and joins later. */
export async function createKeyTracker(options: KeyTrackerOptions): Promise<KeyTracker> {
  checkOptionNames(options, OPTION_NAMES, 'createKeyTracker');
  const settings = toSettings(options);
  const stores = checkStores(options.stores ?? [memoryStore()]);
  const trackers = definitionsIn(options.trackers ?? []);
  const registry = new PostgresRegistry(options, settings, trackers);
  const engine = new Engine(settings, registry, stores);
  registry.onWarning = (message) => engine.reporter.warnOnce(message);
  try {
    await registry.prepareOutboxes();
    await engine.start();
  } catch (error) {
    if (options.requireRegistry || !(error instanceof RegistryUnavailableError)) {
      await engine.close();
      throw error;
    }
    const until = isSetupFault(error) ? 'then' : 'it is back';
    engine.reporter.emit({ type: 'warning', message: `${messageOf(error)}. Serving from the origin until ${until}` });
  }
  await registry.startReports(() => engine.stats(), parentNamesIn(options.trackers ?? []), engine.lease.isHeld());
  const warnOfDisagreements = async (): Promise<void> => {
    // Only advice: where it fails, the registry's trouble is logged by those who need it.
    const messages = await findDisagreements(registry, settings.app, trackers).catch(() => []);
    for (const message of messages) engine.reporter.emit({ type: 'warning', message });
  };
  if (engine.lease.isHeld()) await warnOfDisagreements();
  engine.api.on('lease', ({ held }) => void (held && warnOfDisagreements()));
  return engine.api;
}

function checkStores(stores: readonly Store[]): readonly Store[] {
  if (Array.isArray(stores) && stores.every((store?: Store) => typeof store?.open === 'function'))
    return stores as Store[];
  // Without the value: a Redis client or a URL in its place would print a password.
  throw new TypeError('stores must be a list of stores from memoryStore(), redisStore(), keyvStore() or customStore()');
}
