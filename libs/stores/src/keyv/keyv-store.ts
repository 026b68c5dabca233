import type { Store } from '@keytracker/core';
import { sharedStore, type SharedStoreOptions } from '../shared/shared-store.js';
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
  return sharedStore('keyv', options, (context) => {
    const access = isKeyvInstance(keyv) ? instanceAccess(keyv) : adapterAccess(keyv, () => context.now());
    return new KeyvDriver(keyv, access, (error) => context.report('connection', error));
  });
}
