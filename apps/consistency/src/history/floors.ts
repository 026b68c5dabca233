import type { Guarantee } from './format.js';

/** The lowest version of a row that a read may show, and the invalidation that made it so. */
export interface Floor {
  readonly version: number;
  readonly guarantee: Guarantee;
  readonly process: string;
}

/** How each row's floor rose over time. */
export class Floors {
  readonly #steps: Floor[][] = [];

  constructor(given: readonly Omit<Floor, 'version'>[]) {
    for (const { guarantee, process } of given.toSorted((a, b) => a.guarantee.from - b.guarantee.from)) {
      for (const [row, version] of guarantee.versions) {
        const steps = (this.#steps[row] ??= []);
        // Racing writers resolve in any order, and the slower one does not bring its version back.
        if (version > (steps.at(-1)?.version ?? -1)) steps.push({ version, guarantee, process });
      }
    }
  }

  /** The floor for a read that began at `time`. A tie proves no order, so it does not count. */
  at(row: number, time: number): Floor | undefined {
    const steps = this.#steps[row];
    if (steps === undefined) return undefined;
    let [low, high] = [0, steps.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (steps[middle]!.guarantee.from < time) low = middle + 1;
      else high = middle;
    }
    return low === 0 ? undefined : steps[low - 1];
  }

  /** The first floor that ruled `version` out. */
  firstAbove(row: number, version: number): Floor | undefined {
    return this.#steps[row]?.find((step) => step.version > version);
  }
}
