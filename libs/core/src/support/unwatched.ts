import type { AsyncLocalStorage } from 'node:async_hooks';

/** Keeps a storage from those who watch the class's `getStore` for a caller's context, and spares it their cost. */
export function unwatched<Storage extends AsyncLocalStorage<unknown>>(storage: Storage): Storage {
  return Object.defineProperty(storage, 'getStore', { value: storage.getStore, writable: true, configurable: true });
}
