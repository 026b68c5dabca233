import type { AsyncLocalStorage } from 'node:async_hooks';

/** A place within a scope. All that counts here is which scope it belongs to. */
export interface Frame {
  readonly scope: object;
}

const PROCESS_STATE = Symbol.for('keytracker.process');

/** An `AsyncResource` would restore every library's context, and undo those that began after ours. */
function storage(): AsyncLocalStorage<Frame | undefined> {
  return (globalThis as unknown as { [PROCESS_STATE]: { storage: AsyncLocalStorage<Frame> } })[PROCESS_STATE].storage;
}

export function currentFrame(): Frame | undefined {
  return storage().getStore();
}

export function runInFrame<T>(frame: Frame | undefined, work: () => T): T {
  return storage().run(frame, work);
}
