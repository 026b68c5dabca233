import type { KeysOptions, LinkedKey } from '../api/invalidation-options.js';
import { NO_VALUE } from '../log/coverage.js';
import { isHard } from '../log/log-view.js';
import { RowIndex } from '../log/row-index.js';
import { describe } from '../support/describe.js';
import { checkOptionNames, toCount } from '../support/options.js';
import type { LinkedEntry, LinkRegistry } from './link-registry.js';
import { listedCandidate } from './listed-candidate.js';

const PAGE = 1000;

/** A tracker's live keys, each once. Pages come in the registry's order; a whole list is sorted. */
export async function listKeys(links: LinkRegistry, trackerId: string, options: KeysOptions): Promise<LinkedKey[]> {
  checkOptionNames(options, ['limit', 'after'], 'keys');
  const limit = options.limit === undefined ? Infinity : toCount(options.limit, 'limit');
  let after: LinkedKey | LinkedEntry | undefined = options.after && checkCursor(options.after);
  const keys: LinkedKey[] = [];
  const size = Math.min(Math.max(limit, 50), PAGE);
  while (keys.length < limit) {
    const { entries, rows } = await links.linkedEntries(trackerId, size, after);
    const index = new RowIndex(rows.filter(isHard));
    for (const entry of entries) {
      const { app, key } = entry;
      if (entry.invalidated || (keys.at(-1)?.app === app && keys.at(-1)?.key === key)) continue;
      const candidate = listedCandidate(entry, [], NO_VALUE);
      if (!index.some(candidate, entry.position, (row) => (row.app ?? app) === app)) keys.push({ app, key });
    }
    if (entries.length < size) break;
    after = entries.at(-1);
  }
  if (limit < Infinity) return keys.slice(0, limit);
  return keys.sort((a, b) => compare(a.app, b.app) || compare(a.key, b.key));
}

function checkCursor(after: LinkedKey): LinkedKey {
  if (typeof after.app === 'string' && typeof after.key === 'string') return { app: after.app, key: after.key };
  throw new TypeError(`after must be the last { app, key } of the page before; got ${describe(after)}`);
}

function compare(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
