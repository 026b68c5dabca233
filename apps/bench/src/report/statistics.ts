export function median(samples: readonly number[]): number {
  if (samples.length === 0) throw new RangeError('There is no median of no samples');
  const sorted = samples.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

export interface Read {
  began: number;
  version: number;
}

/** An invalidation that resolved `at`, after the origin reached `version`. */
export interface Resolved {
  at: number;
  version: number;
}

/** The reads that began after an invalidation had resolved, and gave a version from before it. */
export function countStale(reads: readonly Read[], history: readonly Resolved[]): number {
  return reads.filter((read) => history.some(({ at, version }) => at < read.began && version > read.version)).length;
}
