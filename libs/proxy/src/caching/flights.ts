import { deferred } from '@keytracker/core';
import { LRUCache } from 'lru-cache';

const UNSHARED_MS = 60_000;
const MOST_UNSHARED_CHARACTERS = 4_000_000;

/** How a fetch ended, for the requests that waited for it. */
export type Landing = 'look again' | 'go alone' | 'timed out';

export interface Flight {
  readonly isOpen: boolean;
  /** Only the first call counts. */
  land(how: Landing): void;
}

/**
 * The fetches under way. A request that waits for one is handed nothing: it looks into the cache again. So it gets a
 * response only once its tags and its `Vary` are known, and have passed the checks of any hit.
 */
export class Flights {
  readonly #open = new Map<string, Promise<Landing>>();
  /** Where the last response could not be shared, to wait for the next would only double the time. */
  readonly #unshared = new LRUCache<string, true>({
    ttl: UNSHARED_MS,
    maxSize: MOST_UNSHARED_CHARACTERS,
    sizeCalculation: (_, id) => id.length,
  });

  isUnshared(id: string): boolean {
    return this.#unshared.has(id);
  }

  noteShared(id: string, shared: boolean): void {
    if (shared) this.#unshared.delete(id);
    else this.#unshared.set(id, true);
  }

  toJoin(id: string): Promise<Landing> | undefined {
    return this.isUnshared(id) ? undefined : this.#open.get(id);
  }

  begin(id: string): Flight {
    const { promise, resolve } = deferred<Landing>();
    this.#open.set(id, promise);
    const flight = {
      isOpen: true,
      land: (how: Landing): void => {
        flight.isOpen = false;
        if (this.#open.get(id) === promise) this.#open.delete(id);
        resolve(how);
      },
    };
    return flight;
  }
}
