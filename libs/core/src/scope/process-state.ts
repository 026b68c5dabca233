import { AsyncLocalStorage } from 'node:async_hooks';
import type { KeyTracker } from '../api/key-tracker.js';
import type { Stamp } from '../entries/entry.js';
import type { Frame } from './frame.js';

/** An open client, as scopes and trackers see it. */
export interface OpenClient {
  readonly api: KeyTracker;
  /** Equal for clients of one app on one registry. Version 0.1 has none. */
  readonly identity?: string;
  /** The position that it has applied; `undefined` before it has first read the log. */
  stamp(): Stamp | undefined;
}

interface ProcessState {
  readonly storage: AsyncLocalStorage<Frame | undefined>;
  /** Replaced, never changed, so that a scope can keep the list that it began with. */
  clients: readonly OpenClient[];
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
