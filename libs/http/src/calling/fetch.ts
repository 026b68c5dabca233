import { describe } from '@keytracker/core';
import { TRACKERS_HEADER } from '../trackers-header.js';
import { Follower, type FollowOptions } from './follower.js';

interface FetchResponse {
  readonly url: string;
  readonly redirected: boolean;
  readonly headers: { get(name: string): string | null };
}

/** Wraps `fetch`, so that what the scope caches after a call follows the trackers that the response names. */
export function trackedFetch<Args extends unknown[], Result extends FetchResponse>(
  fetch: (...args: Args) => Promise<Result>,
  options: FollowOptions = {},
): (...args: Args) => Promise<Result> {
  if (typeof fetch !== 'function') throw new TypeError(`trackedFetch takes the fetch to wrap; got ${describe(fetch)}`);
  const follower = new Follower(options, 'trackedFetch');
  return async (...args) => {
    const response = await fetch(...args);
    const { url, redirected, headers } = response;
    follower.follow({ url, redirected, header: headers.get(TRACKERS_HEADER) ?? undefined });
    return response;
  };
}
