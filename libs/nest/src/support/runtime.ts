import { clearTimeout, integrationOf, type KeyTracker, messageOf, setTimeout } from '@keytracker/core';

const LONGEST_SHUTDOWN_WAIT_MS = 10_000;

/** One app's client, with what the decorators need around it whatever the transport. */
export class Runtime {
  readonly cache: KeyTracker;
  readonly #warned = new Set<string>();
  readonly #unfinished = new Set<Promise<void>>();

  constructor(cache: KeyTracker) {
    this.cache = cache;
  }

  warn(problem: string, cause?: unknown): void {
    const message = cause === undefined ? problem : `${problem}: ${messageOf(cause).replace(/\p{Cc}/gu, ' ')}`;
    integrationOf(this.cache).emit({ type: 'warning', message });
  }

  /** For what costs only hits, and would otherwise be logged on every request. `problem` holds no request data. */
  warnOnce(problem: string, cause?: unknown): void {
    if (this.#warned.has(problem)) return;
    this.#warned.add(problem);
    this.warn(problem, cause);
  }

  /** Counts a result that is not safe to cache. `site` is warned of once, with the first `advice`. */
  refuse(key: string, site: string, advice: string): void {
    integrationOf(this.cache).refuse(key, `@Cached on ${site} is not stored where ${advice}`, `@Cached on ${site}`);
  }

  /** Keeps the client open for work that the server does not wait for, as when its caller has hung up. */
  closeAfter(work: Promise<void>): void {
    this.#unfinished.add(work);
    void work.finally(() => this.#unfinished.delete(work));
  }

  async close(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const deadline = new Promise((resolve) => (timer = setTimeout(resolve, LONGEST_SHUTDOWN_WAIT_MS)));
    await Promise.race([this.#finished(), deadline]);
    clearTimeout(timer);
    if (this.#unfinished.size > 0) this.warn('Closing while a handler with @Invalidates still runs');
    await this.cache.close();
  }

  async #finished(): Promise<void> {
    while (this.#unfinished.size > 0) await Promise.all(this.#unfinished);
  }
}
