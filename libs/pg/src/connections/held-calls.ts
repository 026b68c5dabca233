import { currentAsker, runAs } from '../askers/asker.js';
import type { Method } from '../askers/wrap-method.js';
import { after } from './holds.js';

/**
 * A call that holds its result itself, outside pg. In there, the end of a `query_timeout`, or the loss of a pool's
 * connection, would make a write that has committed and waits for us look failed.
 */
export interface HeldCall {
  /** Its connection goes back to the pool meanwhile, and is not kept waiting. */
  readonly pooled: boolean;
  hold?: Promise<void> | undefined;
}

/** Hands a call down to the statement that it makes, which is queued in the same synchronous step. */
export class HeldCalls {
  #current: HeldCall | undefined;

  take(): HeldCall | undefined {
    const call = this.#current;
    this.#current = undefined;
    return call;
  }

  offer<T>(call: HeldCall | undefined, work: () => T): T {
    this.#current = call;
    try {
      return work();
    } finally {
      this.#current = undefined;
    }
  }

  /** Makes a call of `pool.query` or `client.query`, with a callback or for a promise. */
  make<This>(query: Method<This>, owner: This, args: unknown[], call: HeldCall): unknown {
    const config = args[0] as { submit?: unknown; callback?: unknown } | undefined;
    if (config?.submit !== undefined) return query.apply(owner, args);
    // pg takes one among the arguments before the config's own, and a pool always passes one.
    if (!call.pooled && config?.callback && !args.some((argument) => typeof argument === 'function')) {
      // A copy, as pg would put our callback into the caller's object.
      args = [Object.create(config) as object, args[1], config.callback];
    }
    const index = args.findLastIndex((argument) => typeof argument === 'function');
    if (index > 0) {
      const callback = args[index] as Method<unknown>;
      const asker = currentAsker();
      args[index] = (...results: unknown[]): void => {
        this.take();
        after(call.hold, () => runAs(asker, () => callback(...results)));
      };
    }
    const result = this.offer(call, () => query.apply(owner, args)) as Promise<unknown> | undefined;
    if (index >= 0) return result;
    return result?.then(
      (value) => call.hold?.then(() => value) ?? value,
      async (error: unknown) => {
        await call.hold;
        throw error;
      },
    );
  }
}
