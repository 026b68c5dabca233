import { RegistryUnavailableError } from '@keytracker/core';

/** Lets only so many calls run at once, so that bookkeeping never takes the connections that leases need. */
export class Lane {
  #free: number;
  #waiting: { go: () => void; fail: (error: unknown) => void }[] = [];

  constructor(width: number) {
    this.#free = width;
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((go, fail) => this.#waiting.push({ go, fail }));
    try {
      return await work();
    } catch (error) {
      // Or each of them would wait for a timeout of its own, in turn.
      if (error instanceof RegistryUnavailableError) for (const { fail } of this.#waiting.splice(0)) fail(error);
      throw error;
    } finally {
      const next = this.#waiting.shift();
      if (next === undefined) this.#free++;
      else next.go();
    }
  }
}
