import type { KeyTracker } from '../api/key-tracker.js';
import { ConfigurationError } from '../errors.js';
import type { Frame } from './frame.js';
import { processState } from './process-state.js';

const { storage } = processState;

export function currentFrame(): Frame | undefined {
  return storage.getStore();
}

export function runInFrame<T>(frame: Frame | undefined, work: () => T): T {
  return storage.run(frame, work);
}

/** For work that belongs to no request, and must neither tag one nor keep one in memory. */
export function outsideScope<T>(work: () => T): T {
  return storage.getStore() === undefined ? work() : storage.run(undefined, work);
}

export function inScope(): boolean {
  return currentFrame() !== undefined;
}

/** Nothing more is stored in the current scope. */
export function forbidCaching(): void {
  const frame = currentFrame();
  if (frame !== undefined) frame.scope.forbidden = true;
}

/** The scope's client, else the process's only one. `call` names the caller in the error. */
export function ambientClient(call: string): KeyTracker {
  const scoped = currentFrame()?.scope.client;
  if (scoped !== undefined) return scoped.api;
  const [only, ...others] = processState.clients;
  if (only === undefined) {
    throw new ConfigurationError(`${call} needs a client, and none is open: await createKeyTracker() first`);
  }
  if (others.length === 0) return only.api;
  throw new ConfigurationError(
    `${call} cannot choose among this process's ${others.length + 1} clients: ` +
      'call it inside cache.run(), or pass the tracker to cache.invalidate() or cache.keys()',
  );
}
