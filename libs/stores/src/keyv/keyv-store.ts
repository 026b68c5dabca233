import type { Store } from '@keytracker/core';
import { DriverTier } from '../shared/driver-tier.js';
import { type SharedStoreOptions, toSettings } from '../shared/settings.js';
import { portableKeys } from '../shared/store-keys.js';
import { adapterAccess, instanceAccess } from './keyv-access.js';
import { KeyvDriver } from './keyv-driver.js';
import { isKeyvInstance, type KeyvLike } from './keyv-like.js';

export type KeyvStoreOptions = SharedStoreOptions;

/** Keeps entries in a Keyv instance, or straight in a Keyv adapter or a `Map`. It is never disconnected or cleared. */
export function keyvStore(keyv: KeyvLike, options: KeyvStoreOptions = {}): Store {
  if (!(['get', 'set', 'delete'] as const).every((method) => typeof keyv?.[method] === 'function')) {
    // The argument is not quoted: it may be a URL with a password.
    throw new TypeError('keyvStore needs a Keyv instance, a Keyv adapter or a Map: an object with get, set and delete');
  }
  const { name, prefix, timeoutMs } = toSettings(options, 'keyv');
  return {
    name,
    open(context) {
      const access = isKeyvInstance(keyv) ? instanceAccess(keyv) : adapterAccess(keyv, () => context.now());
      const driver = new KeyvDriver(keyv, access, (error) => context.report('connection', error));
      return new DriverTier(driver, context, portableKeys(prefix, context.app), timeoutMs);
    },
  };
}
