import type { Effect } from '../statements/effect.js';
import type { Server } from './server.js';

/** What connections need of the database that is tracked. */
export interface TrackedDatabase {
  readonly server: Server;
  /** `plain`: the session has the role and the settings of the tracked URL. Never throws. */
  effectOf(text: string, values: readonly unknown[], plain: boolean): Effect;
  /** Whether the tags that `effectOf` gives at this moment can be trusted. */
  isCurrent(): boolean;
  /** Nothing is delivered any more. */
  isClosed(): boolean;
  /** A statement has read rows, and no scope has their tags. */
  noteUnscopedRead(): void;
  /** Resolves once all that was committed before the call is invalidated, or cannot be for now. Never rejects. */
  deliver(changedSchema: boolean): Promise<void>;
}
