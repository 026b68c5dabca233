import { attempt, EVERYTHING_TAG, type KeyTracker, messageOf, type Subscription } from '@keytracker/core';
import { type Purge, type PurgeOptions, type PurgeResponse, subscribePaced } from './paced-purges.js';
import { expressionForKey, expressionsForPatterns } from './url-expressions.js';

export interface PurgeVarnishOptions extends PurgeOptions {
  /** Varnish's listener named `purge`, such as `http://127.0.0.1:6091`. */
  url: string;
  /** Under which the registry keeps the place: one for each Varnish. Default: `varnish` and the URL's host. */
  name?: string;
}

/** Half of the longest header that Varnish takes by default. */
const LONGEST_HEADER = 4000;

/** Bans from a Varnish that runs `keytracker.vcl` what each invalidation covers. Call it in every process. */
export function purgeVarnish(cache: KeyTracker, options: PurgeVarnishOptions): Subscription {
  const url = attempt(() => new URL(options.url));
  if (url === undefined || !/^https?:$/.test(url.protocol) || url.username !== '') {
    throw new TypeError('purgeVarnish: url must be like http://127.0.0.1:6091');
  }
  const bans = (header: string, items: readonly string[], batchSize: number): Purge[] =>
    packed(items, batchSize).map((some) => ({
      size: some.length,
      send: (signal) => ban(url, { [header]: some.join('|') }, signal),
    }));
  return subscribePaced(cache, options, {
    owner: 'purgeVarnish',
    ownOptions: ['url', 'name'],
    name: options.name ?? `varnish ${url.host}`.slice(0, 128),
    purgesFor({ tags, keys, patterns }, batchSize) {
      const forPatterns = patterns.map(expressionsForPatterns);
      const forKeys = keys.filter((key) => key.startsWith('/')).map(expressionForKey);
      const urls = new Set([...forKeys, ...forPatterns.flatMap((expressions) => expressions ?? [])]);
      return [
        ...bans('KeyTracker-Ban-Tags', forPatterns.includes(undefined) ? [EVERYTHING_TAG] : tags, batchSize),
        ...bans('KeyTracker-Ban-Urls', [...urls], batchSize),
      ];
    },
  });
}

async function ban(url: URL, headers: Record<string, string>, signal: AbortSignal): Promise<PurgeResponse> {
  const response = await fetch(url, { method: 'BAN', headers, signal, redirect: 'manual' }).catch((error: Error) => {
    throw new Error(`Varnish cannot be reached: ${messageOf(error.cause ?? error)}`);
  });
  // Any other listener hands the request to the origin, which may well say 200.
  if (response.headers.has('KeyTracker-Vcl') || [429, 503].includes(response.status)) return response;
  await response.body?.cancel();
  throw new Error(
    `the answer, ${response.status}, is not from keytracker.vcl. Include that file, and give the URL of the listener named purge`,
  );
}

function packed(items: readonly string[], batchSize: number): string[][] {
  const lists: string[][] = [];
  let room = 0;
  for (const item of items) {
    if (item.length >= room || lists.at(-1)!.length === batchSize) {
      lists.push([]);
      room = LONGEST_HEADER;
    }
    lists.at(-1)!.push(item);
    room -= item.length + 1;
  }
  return lists;
}
