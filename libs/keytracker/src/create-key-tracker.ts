import {
  assembleClient,
  checkOptionNames,
  integrationOf,
  type KeyTracker,
  messageOf,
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
  const registry = new PostgresRegistry(options, settings);
  const { api, start } = assembleClient(settings, registry, stores);
  const { emit, warnOnce } = integrationOf(api);
  registry.onWarning = warnOnce;
  try {
    await registry.prepareOutboxes();
    await start();
  } catch (error) {
    if (options.requireRegistry || !(error instanceof RegistryUnavailableError)) {
      await api.close();
      throw error;
    }
    const until = isSetupFault(error) ? 'then' : 'it is back';
    emit({ type: 'warning', message: `${messageOf(error)}. Serving from the origin until ${until}` });
  }
  await registry.startReports(() => api.stats(), api.stats().lease.held);
  const warnOfDisagreements = async (): Promise<void> => {
    // Only advice: where it fails, the registry's trouble is logged by those who need it.
    const messages = await findDisagreements(registry, settings).catch(() => []);
    for (const message of messages) emit({ type: 'warning', message });
  };
  if (api.stats().lease.held) await warnOfDisagreements();
  api.on('lease', ({ held }) => void (held && warnOfDisagreements()));
  return api;
}

function checkStores(stores: readonly Store[]): readonly Store[] {
  if (Array.isArray(stores) && stores.every((store?: Store) => typeof store?.open === 'function'))
    return stores as Store[];
  // Without the value: a Redis client or a URL in its place would print a password.
  throw new TypeError('stores must be a list of stores from memoryStore(), redisStore(), keyvStore() or customStore()');
}
