import type { KeyTracker } from '@keytracker/core';

/** What one client has done since `recordCache`. Trackers are given by their ids, such as `'User(7)'`. */
export interface CacheRecord {
  /**
   * The trackers that the last write of `key` was linked to, sorted; `undefined` where it was never written. `cache`
   * narrows it to one named cache, or with `''` to the default one.
   */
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
    client.on('write', ({ cache, key, trackers }) =>
      writes.set(slotOf(key, cache), trackers).set(slotOf(key), trackers),
    ),
    client.on('invalidation', ({ targets }) => {
      for (const target of targets) invalidated.push(target);
    }),
  ];
  return {
    trackersOf: (key, { cache } = {}) => writes.get(slotOf(key, cache))?.toSorted(),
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

function slotOf(key: string, cache?: string): string {
  return JSON.stringify([key, cache]);
}
