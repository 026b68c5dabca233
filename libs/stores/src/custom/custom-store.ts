import type { Store } from '@keytracker/core';
import { sharedStore, type SharedStoreOptions } from '../shared/shared-store.js';
import type { ConnectedDriver, StoreDriver, StoredWrite } from '../shared/store-driver.js';

export type CustomStoreOptions = SharedStoreOptions;

/** Makes a store of any server that keeps strings. The entry format, timeouts and the circuit breaker come with it. */
export function customStore(driver: StoreDriver, options: CustomStoreOptions = {}): Store {
  checkDriver(driver);
  let clients = 0;
  const shared: ConnectedDriver = {
    get: (keys) => driver.get(keys),
    set: (items) => driver.set(items),
    delete: (keys) => driver.delete(keys),
    deleteWrites: driver.compareAndDelete && ((writes) => deleteWrites(driver, writes)),
    close: () => (--clients === 0 ? driver.close?.() : undefined),
  };
  return sharedStore('custom', options, () => {
    clients++;
    return shared;
  });
}

/** A call for each prefix, so that no batch names a key twice. */
async function deleteWrites(driver: StoreDriver, writes: readonly StoredWrite[]): Promise<'done'> {
  for (const index of writes[0]!.prefixes.keys()) {
    await driver.compareAndDelete!(writes.map(({ key, prefixes }) => ({ key, valuePrefix: prefixes[index]! })));
  }
  return 'done';
}

function checkDriver(driver: StoreDriver | undefined): void {
  for (const method of ['get', 'set', 'delete', 'compareAndDelete', 'close'] as const) {
    const optional = method === 'compareAndDelete' || method === 'close';
    if (typeof driver?.[method] === 'function' || (optional && driver?.[method] === undefined)) continue;
    throw new TypeError(`customStore: the driver's ${method} must be a function`);
  }
}
