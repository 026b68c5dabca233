import { performance } from '../support/time.js';
import type { LogRow } from './target.js';

/** Allows for a registry's clock that runs up to 1% faster than ours. */
const RATE_MARGIN = 0.99;
const MOST_KEPT = 100;

/** When rows that this process learnt of late were in the log at the latest, on its monotonic clock. */
export class Sightings {
  #seen: { readonly position: number; readonly by: number }[] = [];

  /** For rows that have just arrived, with the time at which the registry sent them. */
  add(rows: readonly LogRow[], sentAt: number): void {
    const now = performance.now();
    const added = rows.map(({ position, at }) => ({ position, by: now - (sentAt - at) * RATE_MARGIN }));
    this.#seen = [...this.#seen, ...added].slice(-MOST_KEPT);
  }

  /** A position that the log had reached by then. */
  positionAt(moment: number): number {
    return this.#seen.reduce((most, { position, by }) => (by < moment && position > most ? position : most), 0);
  }
}
