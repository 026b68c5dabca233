import { ADOPT_MANAGER } from '@keytracker/core';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import type { Runtime } from '../support/runtime.js';
import { bindInterceptor, trackedManagers } from './cache-interceptor.js';

/** The token of @nestjs/cache-manager, which an app that does not use it has not installed. */
const CACHE_MANAGER = 'CACHE_MANAGER';

interface Store {
  [ADOPT_MANAGER]?(manager: object, options: unknown): void;
  /** Where Nest has put a Keyv of its own around the store. */
  store?: Store;
}

/** Finds the managers of `CacheModule` that hold a tracked store, and closes the gaps that no store can close. */
export function adoptCacheManagers(runtime: Runtime, modules: ModulesContainer, config: ApplicationConfig): void {
  let adopted = false;
  for (const { metatype, providers } of modules.values()) {
    const provider = providers.get(CACHE_MANAGER);
    const manager = provider?.instance as { stores?: Store[] } | undefined;
    if (!Array.isArray(manager?.stores)) continue;
    const tracked = manager.stores.flatMap((store) => [store, store.store]).find((store) => store?.[ADOPT_MANAGER]);
    if (tracked === undefined) continue;
    adopted = true;
    trackedManagers.set(manager, runtime);
    // The options of a provider of the app's own are out of sight, so that one calls `trackWrap`.
    if (metatype.name !== 'CacheModule') continue;
    tracked[ADOPT_MANAGER]!(manager, providers.get(provider!.inject?.[0] as string)?.instance ?? {});
  }
  if (!adopted) return;
  const wrappers = [...modules.values()].flatMap((module) => [...module.providers, ...module.injectables]);
  const candidates = wrappers.flatMap(([, { instance, metatype }]) => [instance, metatype?.prototype]);
  for (const candidate of [...candidates, ...config.getGlobalInterceptors()]) bindInterceptor(candidate);
}
