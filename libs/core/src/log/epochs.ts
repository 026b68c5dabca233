import type { Stamp } from '../entries/stamp.js';
import type { LogPage } from './log-registry.js';

/** How stamps of earlier epochs relate to the current one. Positions go on from one to the next, unless commits are lost. */
export class Epochs {
  /** Where the epochs before clean restarts ended. */
  #ancestors: readonly Stamp[] = [];
  #undecided = false;
  /** Where those ended that this process has seen go on into the next, also after a crash. */
  #passed: readonly Stamp[] = [];

  /** `left` is this process's last stamp, where the page is of another epoch. */
  observe({ ancestors, undecided, previous }: LogPage, left: Stamp | undefined): void {
    this.#ancestors = ancestors;
    this.#undecided = undecided;
    if (left === undefined) return;
    this.#passed = previous !== undefined && isWithin([previous], left) ? [previous, ...this.#passed.slice(0, 7)] : [];
  }

  /** Whether a stamp of another epoch counts as one of this. */
  inherits(stamp: Stamp): boolean | 'undecided' {
    return isWithin(this.#ancestors, stamp) && (!this.#undecided || 'undecided');
  }

  /** Whether the same server, as far as it and this process can tell, still has every row since that stamp. */
  leadsOnFrom(stamp: Stamp): boolean {
    return isWithin(this.#passed, stamp);
  }
}

function isWithin(ends: readonly Stamp[], { epoch, position }: Stamp): boolean {
  return ends.some((end) => end.epoch === epoch && position <= end.position);
}
