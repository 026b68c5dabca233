import type { Stamp } from '../entries/entry.js';

/** Older than every stamp of every epoch. */
const INCOMPARABLE: Stamp = Object.freeze({ epoch: '', position: 0 });

/** The older of two stamps. Where their epochs differ, one that no log vouches for. */
export function olderOf(a: Stamp, b: Stamp): Stamp {
  if (a.epoch !== b.epoch) return INCOMPARABLE;
  return b.position < a.position ? b : a;
}
