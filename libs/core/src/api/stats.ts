import type { MissCause, RefusalCause } from './events.js';

/** Counts since the client was created. */
export interface Counters {
  hits: number;
  /** The hits that were served under grace or `serveStaleFor`. */
  staleHits: number;
  misses: Record<MissCause, number>;
  writes: number;
  refusedWrites: Record<RefusalCause, number>;
  invalidations: number;
  drifts: number;
  storeErrors: number;
  droppedLinks: number;
}

export interface Stats extends Counters {
  lease: { held: boolean; remainingMs: number };
  /** The last position of the log that this process applied. */
  position: number;
  /** How long ago this process last read the log to its end; `Infinity` before it first has. */
  lagMs: number;
  /** Log rows held in memory. */
  windowSize: number;
  /** Entries whose links are not yet written. */
  queuedLinks: number;
  /** Invalidations that the registry has not taken yet, and that are being retried. */
  undeliveredInvalidations: number;
}
