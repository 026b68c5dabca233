import { types } from 'node:util';

/** Never rejects. */
export type Repeat = () => Promise<void>;

const MOST_REPEATS = 10_000;
const MOST_DEPTH = 100;

/** The end of a scope, where anybody knows it, and the invalidations to repeat then. */
export class Ending {
  /** Set by whoever opens a scope that outlasts the function that `run` was given. */
  owner: { isOver(): boolean; onFirstRepeat?(): void } | undefined;
  readonly depth: number;
  /** The same object for a scope and all that are opened within it. */
  readonly family: { hasWritten: boolean };
  #enclosing: Ending | undefined;
  #over = false;
  #repeats: Map<string, Repeat> | undefined;

  constructor(enclosing: Ending | undefined) {
    // A job that starts the next from its own scope would otherwise keep them all.
    this.depth = enclosing === undefined ? 0 : (enclosing.depth + 1) % MOST_DEPTH;
    this.family = enclosing?.family ?? { hasWritten: false };
    this.#enclosing = this.depth === 0 ? undefined : enclosing;
  }

  get isOver(): boolean {
    return this.#over || this.owner?.isOver() === true;
  }

  /** An invalidation may have come before its transaction's commit, which is over when the scope is. */
  repeat(id: string, repeat: Repeat): void {
    if (this.isOver) return;
    if (this.#repeats === undefined) this.owner?.onFirstRepeat?.();
    if ((this.#repeats ??= new Map()).size === MOST_REPEATS) {
      void this.flush();
      this.#repeats.clear();
    }
    this.#repeats.set(id, repeat);
  }

  /** Runs the repeats, and keeps them for the end. `undefined` where there are none. */
  flush(): Promise<void> | undefined {
    return this.#repeats && Promise.all([...this.#repeats.values()].map((repeat) => repeat())).then(() => undefined);
  }

  end(): Promise<void> | undefined {
    this.#over = true;
    const flushed = this.flush();
    // The transaction may be one of the scope around this one.
    for (const [id, repeat] of this.#repeats ?? []) this.#enclosing?.repeat(id, repeat);
    this.#repeats = this.#enclosing = undefined;
    return flushed;
  }

  /** Ends with `result` where that is a promise. Anything else, such as what `next()` returns, says nothing of the end. */
  after<T>(result: T): T {
    if (this.owner !== undefined || !isBarePromise(result)) return result;
    return result.finally(() => this.end()) as T;
  }
}

/** A subclass, or a promise with a `cancel` of its own, has to reach the caller as it is. */
function isBarePromise(value: unknown): value is Promise<unknown> {
  return types.isPromise(value) && value.constructor.name === 'Promise' && Object.keys(value).length === 0;
}
