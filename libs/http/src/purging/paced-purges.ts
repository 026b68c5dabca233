import { setTimeout as sleep } from 'node:timers/promises';
import {
  checkOptionNames,
  describe,
  integrationOf,
  type InvalidationBatch,
  type KeyTracker,
  performance,
  type Subscription,
  toCount,
} from '@keytracker/core';

export interface PurgeOptions {
  /** Leaves out the invalidations that reach none of these apps. Default: `'*'`. */
  apps?: string | readonly string[];
  /** The most tags or URLs in one request. Default: 100. */
  batchSize?: number;
  /** Default: 5. For five a minute, write `5 / 60`. */
  requestsPerSecond?: number;
  /** For a CDN that counts each tag. Default: no limit. */
  tagsPerSecond?: number;
}

/** What is needed of `fetch`'s response. */
export interface PurgeResponse {
  readonly status: number;
  readonly headers: { get(name: string): string | null };
  readonly body?: { cancel(): Promise<void> } | null;
}

/** One request, which may be sent again. */
export interface Purge {
  readonly size: number;
  send(signal: AbortSignal): Promise<PurgeResponse>;
}

export interface Purger {
  /** The function that the user called, and the options that only it takes. */
  readonly owner: string;
  readonly ownOptions: readonly string[];
  readonly name: string;
  purgesFor(batch: InvalidationBatch, batchSize: number): Purge[];
}

const ANSWER_MS = 30_000;
const LONGEST_BACKOFF_MS = 60_000;
const LONGEST_PAUSE_MS = 86_400_000;

/** Pauses are taken within the handler, which keeps the claim: no other process purges in the meantime. */
export function subscribePaced(cache: KeyTracker, options: PurgeOptions, purger: Purger): Subscription {
  const { owner, ownOptions, name } = purger;
  if (typeof cache?.subscribe !== 'function') throw new TypeError(`${owner} takes a client from createKeyTracker()`);
  checkOptionNames(options, [...ownOptions, 'apps', 'batchSize', 'requestsPerSecond', 'tagsPerSecond'], owner);
  const batchSize = toCount(options.batchSize ?? 100, `${owner}: batchSize`);
  const msPerRequest = 1000 / toRate(options.requestsPerSecond ?? 5, `${owner}: requestsPerSecond`);
  const msPerTag = 1000 / toRate(options.tagsPerSecond ?? Infinity, `${owner}: tagsPerSecond`);

  /** On the monotonic clock. A pause that a lost claim has cut short still holds when the claim is back. */
  let notBefore = 0;

  async function deliver(purge: Purge, signal: AbortSignal): Promise<void> {
    const pace = Math.max(msPerRequest, purge.size * msPerTag);
    if (performance.now() < notBefore) await sleep(notBefore - performance.now(), undefined, { signal });
    for (let backoff = 1000; ; backoff = Math.min(2 * backoff, LONGEST_BACKOFF_MS)) {
      let pause = pace;
      try {
        const { status, headers } = await answerTo(purge, signal);
        if (status >= 200 && status < 300) return;
        const asked = retryAfter(headers.get('retry-after'));
        if (status !== 429 && !(status === 503 && asked !== undefined))
          throw new Error(`a purge got the status ${status}`);
        pause = Math.max(pace, asked ?? backoff);
        const message = `The subscription ${describe(name)} got the status ${status}, and waits. Slow its purges down`;
        integrationOf(cache).emit({ type: 'warning', message });
      } finally {
        pause = Math.min(pause, LONGEST_PAUSE_MS);
        notBefore = performance.now() + pause;
        await sleep(pause, undefined, { signal });
      }
    }
  }

  const handle = async (batch: InvalidationBatch): Promise<void> => {
    for (const purge of purger.purgesFor(batch, batchSize)) await deliver(purge, batch.signal);
  };
  return cache.subscribe(name, handle, { apps: options.apps, batchSize, timeout: 7 * LONGEST_PAUSE_MS });
}

async function answerTo(purge: Purge, signal: AbortSignal): Promise<PurgeResponse> {
  signal.throwIfAborted();
  const controller = new AbortController();
  const stop = (): void => controller.abort(signal.reason);
  const timer = setTimeout(() => controller.abort(new Error(`a purge had no answer in ${ANSWER_MS} ms`)), ANSWER_MS);
  signal.addEventListener('abort', stop);
  try {
    const response = await new Promise<PurgeResponse | undefined>((resolve, reject) => {
      controller.signal.addEventListener('abort', () => reject(controller.signal.reason));
      purge.send(controller.signal).then(resolve, reject);
    });
    if (typeof response?.headers?.get !== 'function') throw new TypeError("purge must return fetch's response");
    // An unread body holds its connection.
    void response.body?.cancel?.().catch(() => undefined);
    return response;
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', stop);
  }
}

/** In seconds, or as a date. */
function retryAfter(header: string | null): number | undefined {
  const milliseconds = /^[\d.]+$/.test(header ?? '') ? Number(header) * 1000 : Date.parse(header ?? '') - Date.now();
  return Number.isNaN(milliseconds) ? undefined : milliseconds;
}

function toRate(rate: number, option: string): number {
  if (typeof rate === 'number' && rate > 0) return rate;
  throw new TypeError(`${option} must be a number above 0; got ${describe(rate)}`);
}
