import type { AsyncLocalStorage } from 'node:async_hooks';

/** Keeps a storage from those who watch the class's `getStore` for a caller's context, and spares it their cost. */
export function unwatched<Storage extends AsyncLocalStorage<unknown>>(storage: Storage): Storage {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- it stays a method of the same object
  return Object.defineProperty(storage, 'getStore', { value: storage.getStore, writable: true, configurable: true });
}
