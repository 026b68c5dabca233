/** A place in the registry's log. Positions compare only within one epoch. */
export interface Stamp {
  readonly epoch: string;
  readonly position: number;
}

/** Older than every stamp of every epoch. */
const INCOMPARABLE: Stamp = Object.freeze({ epoch: '', position: 0 });

/** The older of two stamps. Where their epochs differ, one that no log vouches for. */
export function olderOf(a: Stamp, b: Stamp): Stamp {
  if (a.epoch !== b.epoch) return INCOMPARABLE;
  return b.position < a.position ? b : a;
}
