import { AsyncLocalStorage } from 'node:async_hooks';
import { unwatched } from './unwatched.js';

interface ProcessState {
  /** Holds the current `Frame`. */
  readonly storage: AsyncLocalStorage<unknown>;
  /** Each `OpenClient`. Replaced, never changed, so that a scope can keep the list that it began with. */
  clients: readonly unknown[];
}

const STATE = Symbol.for('keytracker.process');

/**
 * Shared by every installed copy of the SDK, whatever its version or module format: the shared package may bring its
 * own. `ProcessState`, `Frame` and `Scope` may therefore gain members but never lose or change one.
 */
export const processState: ProcessState = ((globalThis as { [STATE]?: ProcessState })[STATE] ??= {
  storage: new AsyncLocalStorage(),
  clients: [],
});
// Also where version 0.1 has made it.
unwatched(processState.storage);

/** For work that belongs to no request, and must neither tag one nor keep one in memory. */
export function outsideScope<T>(work: () => T): T {
  const { storage } = processState;
  return storage.getStore() === undefined ? work() : storage.run(undefined, work);
}
