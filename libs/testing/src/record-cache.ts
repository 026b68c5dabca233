import type { KeyTracker } from '@keytracker/core';

/** What one client has done since `recordCache`. Trackers are given by their ids, such as `'User(7)'`. */
export interface CacheRecord {
  /** The trackers that the last write of `key` was linked to, sorted; `undefined` where it was never written. */
  trackersOf(key: string, options?: { cache?: string }): string[] | undefined;
  /** The trackers, keys and patterns of the invalidations that have resolved, in order. A flush is `'*'`. */
  readonly invalidated: string[];
  /** Forgets what was recorded so far. */
  clear(): void;
  stop(): void;
}

export function recordCache(client: KeyTracker): CacheRecord {
  const writes = new Map<string, readonly string[]>();
  let invalidated: string[] = [];
  const subscriptions = [
    client.on('write', ({ cache, key, trackers }) => writes.set(`${cache}\0${key}`, trackers)),
    client.on('invalidation', ({ targets }) => {
      for (const target of targets) invalidated.push(target);
    }),
  ];
  return {
    trackersOf: (key, { cache = '' } = {}) => writes.get(`${cache}\0${key}`)?.toSorted(),
    get invalidated() {
      return [...invalidated];
    },
    clear() {
      writes.clear();
      invalidated = [];
    },
    stop: () => subscriptions.forEach((unsubscribe) => unsubscribe()),
  };
}
