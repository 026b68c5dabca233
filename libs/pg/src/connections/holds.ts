/** Keeps results from their callers until their writes are delivered, and in the order in which they came. */
export class Holds {
  #last: Promise<void> | undefined;

  /** What the next result has to wait for, given its own `delivery`. Never rejects. */
  next(delivery: Promise<void> | undefined): Promise<void> | undefined {
    if (delivery === undefined && this.#last === undefined) return undefined;
    const hold: Promise<void> = Promise.all([this.#last, delivery]).then(() => {
      if (this.#last === hold) this.#last = undefined;
    });
    return (this.#last = hold);
  }
}

/** Runs `work` after `hold`, or at once. What it throws is an uncaught exception either way, as it is in pg. */
export function after(hold: Promise<void> | undefined, work: () => void): void {
  if (hold === undefined) return work();
  void hold.then(() => {
    try {
      work();
    } catch (error) {
      process.nextTick(() => {
        throw error;
      });
    }
  });
}
