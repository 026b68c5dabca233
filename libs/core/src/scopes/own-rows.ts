import type { Stamp } from '../entries/stamp.js';

/** Bounds the memory of a scope that lives for ever. */
const MOST_CALLS = 1000;

/** The log rows that one line of work in a scope has moved, and nobody else has since the scope began. */
export class OwnRows {
  readonly calls: number;
  readonly #earlier: OwnRows | undefined;
  readonly #rows = new Set<string>();

  /** Each call of `invalidate` adds one of these to those that its caller had. */
  constructor(earlier: OwnRows | undefined) {
    this.#earlier = earlier !== undefined && earlier.calls < MOST_CALLS ? earlier : undefined;
    this.calls = (this.#earlier?.calls ?? 0) + 1;
  }

  /** The call moved a row from `previous` to `moved`, in a scope that began at `began`. */
  note(began: Stamp, moved: Stamp, previous: number): void {
    if (began.epoch === moved.epoch && (previous <= began.position || this.has(moved.epoch, previous))) {
      this.#rows.add(`${moved.epoch} ${moved.position}`);
    }
  }

  has(epoch: string, position: number): boolean {
    return this.#rows.has(`${epoch} ${position}`) || this.#earlier?.has(epoch, position) === true;
  }
}
