import { type KeyFilter, unescapeText } from '@keytracker/core';
import { type OperatorRegistry, operatorSql } from '@keytracker/registry';
import { judge, mayServe } from './judge.js';
import type { Found } from './key-finders.js';

// An entry's id begins with a hash of its key. So the first in the order of ids are a random sample, and the id at
// which it ends tells its share of the whole.

/** With fewer hits than this, a sample is off by more than a half too often. */
const FEWEST_HITS = 10;
const MOST_JUDGED = 100;

/** How many keys a tracker has in an app, from the first that `trackerFinder` found. */
export function estimateLinked({ keys, next }: Found): number | undefined {
  return next === null || keys.length < FEWEST_HITS ? undefined : keys.length / shareUpTo(next[0]);
}

/** How many live keys of an app match, from a sample of `size` entries. */
export async function estimateMatching(
  registry: OperatorRegistry,
  app: string,
  filter: KeyFilter,
  size: number,
): Promise<number | undefined> {
  const sample = await registry.run(operatorSql.sampleKeys(app, size));
  const matching = new Map(sample.filter(([, key]) => filter.matches(unescapeText(key))).map(([id, key]) => [key, id]));
  if (matching.size < FEWEST_HITS) return undefined;
  const ids = [...matching.values()].slice(0, MOST_JUDGED);
  const live = judge(await registry.run(operatorSql.readEntries(app, ids))).filter(mayServe).length;
  if (live < FEWEST_HITS) return undefined;
  return (matching.size * live) / ids.length / (sample.length < size ? 1 : shareUpTo(sample.at(-1)![0]));
}

function shareUpTo(id: string): number {
  return (parseInt(id.slice(0, 8), 16) + 1) / 2 ** 32;
}
