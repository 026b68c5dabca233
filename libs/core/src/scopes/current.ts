import type { KeyTracker } from '../api/key-tracker.js';
import { ConfigurationError } from '../support/errors.js';
import { processState } from '../support/process-state.js';
import type { Frame } from './frame.js';
import { type OpenClient, openClients } from './open-client.js';

const { storage } = processState;

export function currentFrame(): Frame | undefined {
  return storage.getStore() as Frame | undefined;
}

export function runInFrame<T>(frame: Frame | undefined, work: () => T): T {
  return storage.run(frame, work);
}

/** Puts the caller in `frame` from here on, and with it whatever it goes on to await. */
export function enterFrame(frame: Frame): void {
  storage.enterWith(frame);
}

/** Nothing more is stored in the current scope. */
export function forbidCaching(): void {
  const frame = currentFrame();
  if (frame !== undefined) frame.scope.forbidden = true;
  frame?.tap?.taint(undefined);
}

/** The scope's client, else that of the process's only app. `call` names the caller in the error. */
export function ambientClient(call: string): KeyTracker {
  const scoped = currentFrame()?.scope.client;
  if (scoped !== undefined) return scoped.api;
  const clients = openClients();
  const newest = clients.at(-1);
  if (newest === undefined) {
    throw new ConfigurationError(`${call} needs a client, and none is open: await createKeyTracker() first`);
  }
  // A hot reload leaves its earlier clients open. They are members like any other, so the newest reaches them.
  const isSame = (client: OpenClient): boolean => (client.identity ?? client) === (newest.identity ?? newest);
  if (clients.every(isSame)) return newest.api;
  throw new ConfigurationError(
    `${call} cannot choose among this process's ${clients.length} clients: ` +
      'call it inside cache.run(), or pass the tracker to cache.invalidate() or cache.keys()',
  );
}
