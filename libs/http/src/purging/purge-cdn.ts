import { chunked, describe, EVERYTHING_TAG, type KeyTracker, type Subscription } from '@keytracker/core';
import { type PurgeOptions, type PurgeResponse, subscribePaced } from './paced-purges.js';

export interface PurgeCdnOptions extends PurgeOptions {
  /** Under which the registry keeps the place. Default: `'cdn'`. */
  name?: string;
  /** Sends one request to the CDN's API, and gives its response whatever the status. */
  purge(tags: readonly string[], signal: AbortSignal): Promise<PurgeResponse>;
}

/** Purges a CDN by tags after each invalidation, at a steady pace and at least once. Call it in every process. */
export function purgeCdn(cache: KeyTracker, options: PurgeCdnOptions): Subscription {
  if (typeof options?.purge !== 'function') {
    throw new TypeError(`purgeCdn: purge must be a function; got ${describe(options?.purge)}`);
  }
  return subscribePaced(cache, options, {
    owner: 'purgeCdn',
    ownOptions: ['name', 'purge'],
    name: options.name ?? 'cdn',
    purgesFor({ tags, keys, patterns }, batchSize) {
      // No tag stands for a URL or a pattern.
      const untagged = patterns.length > 0 || keys.some((key) => key.startsWith('/'));
      return chunked(untagged ? [EVERYTHING_TAG] : tags, batchSize).map((some) => ({
        size: some.length,
        send: async (signal) => options.purge(some, signal),
      }));
    },
  });
}
