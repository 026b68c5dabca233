import { describe, type Store } from '@keytracker/core';
import { randomBytes } from 'node:crypto';
import { CASES } from './cases.js';
import { StoreClient } from './store-client.js';

export interface ConformanceCase {
  readonly name: string;
  /** Rejects where the store does not conform. */
  readonly run: () => Promise<void>;
}

/**
 * The tests that every store must pass, for any test runner:
 * `for (const { name, run } of storeConformance(() => customStore(driver))) test(name, run)`.
 * Each calls `makeStore` once and writes under app names of its own, so the server need not be empty.
 */
export function storeConformance(makeStore: () => Store | Promise<Store>): ConformanceCase[] {
  if (typeof makeStore !== 'function') {
    throw new TypeError(`storeConformance needs a function that makes a store; got ${describe(makeStore)}`);
  }
  return Object.entries(CASES).map(([name, check]) => ({
    name,
    async run() {
      const store = await makeStore();
      if (typeof store?.open !== 'function') {
        throw new TypeError('storeConformance: the function must return a store. Wrap a driver in customStore()');
      }
      const app = `conformance-${randomBytes(6).toString('hex')}`;
      const clients: StoreClient[] = [];
      const open = (appSuffix = ''): StoreClient => {
        const client = new StoreClient(store, app + appSuffix);
        clients.push(client);
        return client;
      };
      try {
        await check(open(), open);
      } finally {
        await Promise.all(clients.map((client) => client.close()));
      }
    },
  }));
}
