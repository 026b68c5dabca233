import { atMost, integrationOf, type KeyTracker, messageOf } from '@keytracker/core';

const LONGEST_SHUTDOWN_WAIT_MS = 10_000;

/** One app's client, with what the decorators need around it whatever the transport. */
export class Runtime {
  readonly cache: KeyTracker;
  readonly #unfinished = new Set<Promise<void>>();

  constructor(cache: KeyTracker) {
    this.cache = cache;
  }

  warn(problem: string, cause?: unknown): void {
    integrationOf(this.cache).emit({ type: 'warning', message: messageFor(problem, cause) });
  }

  /** For what costs only hits, and would otherwise be logged on every request. `problem` holds no request data. */
  warnOnce(problem: string, cause?: unknown): void {
    integrationOf(this.cache).warnOnce(messageFor(problem, cause), problem);
  }

  /** Counts a result that is not safe to cache. `site` is warned of once, with the first `advice`. */
  refuse(key: string, site: string, advice: string, by = '@Cached'): void {
    integrationOf(this.cache).refuse(key, `${by} on ${site} is not stored where ${advice}`, `${by} on ${site}`);
  }

  /** Keeps the client open for work that the server does not wait for, as when its caller has hung up. */
  closeAfter(work: Promise<void>): void {
    this.#unfinished.add(work);
    void work.finally(() => this.#unfinished.delete(work));
  }

  /** Gives a function that runs `work`, which must not reject, after `pause`. Calls during one pause share one run. */
  coalesce(pause: () => Promise<void>, work: () => Promise<unknown>): () => Promise<void> {
    let planned: Promise<void> | undefined;
    return () => {
      if (planned !== undefined) return planned;
      planned = pause().then(async () => {
        planned = undefined;
        await work();
      });
      this.closeAfter(planned);
      return planned;
    };
  }

  async close(): Promise<void> {
    await atMost(LONGEST_SHUTDOWN_WAIT_MS, this.#finished());
    if (this.#unfinished.size > 0) this.warn('Closing while a handler with @Invalidates still runs');
    await this.cache.close();
  }

  async #finished(): Promise<void> {
    while (this.#unfinished.size > 0) await Promise.all(this.#unfinished);
  }
}

function messageFor(problem: string, cause: unknown): string {
  return cause === undefined ? problem : `${problem}: ${messageOf(cause).replace(/\p{Cc}/gu, ' ')}`;
}
