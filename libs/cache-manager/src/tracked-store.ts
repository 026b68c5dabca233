import { checkOptionNames, compileKeyFilter, type KeyTracker, toList } from '@keytracker/core';
import { Keyv } from 'keyv';
import { Entries } from './entries.js';
import { TrackedKeyv } from './tracked-keyv.js';

export interface TrackedStoreOptions {
  /** Key patterns for what is not cache, such as one-time codes. No invalidation or outage touches these keys. */
  ignore?: string | readonly string[];
  /** The Keyv that holds the ignored keys. Default: one in this process's memory. */
  plainStore?: Pick<Keyv, 'get' | 'set' | 'has' | 'delete' | 'clear' | 'disconnect'>;
}

/** A store for `CacheModule` or `createCache`, whose entries follow the trackers of the scope that writes them. */
export function trackedStore(cache: KeyTracker, options: TrackedStoreOptions = {}): Keyv {
  if (typeof cache?.getOrSet !== 'function') {
    throw new TypeError('trackedStore takes a KeyTracker: add inject: [KeyTracker] to CacheModule.registerAsync');
  }
  checkOptionNames(options, ['ignore', 'plainStore'], 'trackedStore');
  const { ignore = [], plainStore } = options;
  const ignored = toList(ignore).length === 0 ? undefined : compileKeyFilter(ignore);
  if (plainStore !== undefined && !(typeof plainStore?.get === 'function' && 'hooks' in plainStore)) {
    throw new TypeError('trackedStore: plainStore must be a Keyv, such as new Keyv(adapter)');
  }
  if (plainStore !== undefined && ignored === undefined) {
    throw new TypeError('trackedStore: plainStore holds only the keys that ignore matches, and ignore is empty');
  }
  // Like cache-manager's own store, the default keeps values as they are.
  const plain = (plainStore as Keyv | undefined) ?? new Keyv({ serialize: undefined, deserialize: undefined });
  return new TrackedKeyv(new Entries(cache, ignored, plain));
}
