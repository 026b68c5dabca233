import {
  checkOptionNames,
  describe,
  type Duration,
  type Store,
  type StoreContext,
  toMilliseconds,
  toName,
} from '@keytracker/core';
import { DriverTier } from './driver-tier.js';
import type { ConnectedDriver } from './store-driver.js';
import { portableKeys, readableKeys } from './store-keys.js';

export interface SharedStoreOptions {
  /** Names the store in events. */
  name?: string;
  /** Starts each key, before the app's name. Default: `'keytracker:'`. */
  prefix?: string;
  /** How long a call may take before it counts as a miss. Large values and batches get longer. Default: `'500ms'`. */
  timeout?: Duration;
}

/** @internal Checks the options, and makes a store that calls `connect` for each client that opens it. */
export function sharedStore(
  kind: 'redis' | 'keyv' | 'custom',
  options: SharedStoreOptions,
  connect: (context: StoreContext) => ConnectedDriver,
): Store {
  const owner = `${kind}Store`;
  checkOptionNames(options, ['name', 'prefix', 'timeout'], owner);
  const { name = kind, prefix = 'keytracker:', timeout = 500 } = options;
  toName(name, `${owner}: name`);
  if (typeof prefix !== 'string' || !/^[^\p{Cc}\p{Surrogate}]{0,128}$/u.test(prefix)) {
    throw new TypeError(`${owner}: prefix must be up to 128 printable characters; got ${describe(prefix)}`);
  }
  const timeoutMs = toMilliseconds(timeout, `${owner}: timeout`);
  const keysOf = kind === 'keyv' ? portableKeys : readableKeys;
  return { name, open: (context) => new DriverTier(connect(context), context, keysOf(prefix, context.app), timeoutMs) };
}
