import type { KeyTracker } from '../api/key-tracker.js';
import type { Stamp } from '../entries/stamp.js';
import { processState } from '../support/process-state.js';

/** An open client, as scopes and trackers see it. */
export interface OpenClient {
  readonly api: KeyTracker;
  /** Equal for clients of one app on one registry. Version 0.1 has none. */
  readonly identity?: string;
  /** The position that it has applied; `undefined` before it has first read the log. */
  stamp(): Stamp | undefined;
  /** An earlier epoch's stamp as one of the current epoch, where the log has lost nothing. Version 0.1 has none. */
  resume?(stamp: Stamp): Stamp;
}

export function openClients(): readonly OpenClient[] {
  return processState.clients as readonly OpenClient[];
}
