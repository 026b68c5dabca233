import {
  chunked,
  type KeyFilter,
  type LinkedEntry,
  type LinkRegistry,
  listKeys,
  requiredTexts,
  unescapeText,
} from '@keytracker/core';
import { type OperatorRegistry, operatorSql } from '@keytracker/registry';
import { judge, mayServe } from './judge.js';

/** A row's id and key. */
export type Place = operatorSql.KeyPlace;

/** What one request may still read, so that it stays quick however many rows are dead or do not match. */
export interface Budget {
  rows: number;
}

export interface Found {
  readonly keys: string[];
  /** Where to go on; `null` at the end. */
  readonly next: Place | null;
}

/** Finds up to `limit` live keys of one app, each once. It always reads something, so paging comes to an end. */
export type KeyFinder = (app: string, limit: number, after: Place | undefined, budget: Budget) => Promise<Found>;

const FIRST_ID = '00000000-0000-0000-0000-000000000000';
/** Reading an entry with its invalidations costs about as much as passing this many keys. */
const ENTRY_COST = 8;
/** Few enough that Postgres does not spend time on compiling the statement. */
const ENTRIES_AT_ONCE = 500;
const LARGEST_SCAN = 20_000;

export function newBudget(): Budget {
  return { rows: 120_000 };
}

/** The keys that the client's own `keys()` gives. */
export function trackerFinder(registry: OperatorRegistry, trackerId: string): KeyFinder {
  return async (app, limit, after, budget) => {
    const seen: LinkedEntry[] = [];
    let interrupted = false;
    const links: Pick<LinkRegistry, 'linkedEntries'> = {
      linkedEntries: async (id, size, last) => {
        interrupted = last !== undefined && budget.rows <= 0;
        if (interrupted) return { entries: [], rows: [] };
        const start = { app, key: '', cursor: after?.[0] ?? FIRST_ID };
        const page = await registry.links.linkedEntries(id, size, last ?? start);
        const entries = page.entries.filter((entry) => entry.app === app);
        budget.rows -= entries.length * ENTRY_COST;
        seen.push(...entries);
        return { entries, rows: page.rows };
      },
    };
    const keys = (await listKeys(links as LinkRegistry, trackerId, { limit: limit + 1 })).map(({ key }) => key);
    const last = keys.length > limit ? seen.find(({ key }) => key === keys[limit - 1]) : interrupted && seen.at(-1);
    if (!last) return { keys, next: null };
    const id = last.cursor.slice(0, FIRST_ID.length);
    return { keys: keys.slice(0, limit), next: [keys.includes(last.key) ? afterVariants(id) : id, ''] };
  };
}

export function patternFinder(registry: OperatorRegistry, filter: KeyFilter): KeyFinder {
  const texts = requiredTexts(filter);
  return async (app, limit, start, budget) => {
    const places = new Map<string, Place>();
    const finish = (last: Place | null): Found => {
      const listed = [...places].slice(0, limit);
      const [, place] = listed.at(-1) ?? [];
      const atListed =
        place !== undefined && (places.size > limit || afterVariants(place[0]) === afterVariants(last?.[0]));
      return { keys: listed.map(([key]) => key), next: atListed ? [afterVariants(place[0]), startOf(place[1])] : last };
    };
    for (let after = start, size = limit + 1; ; size = Math.min(size * 4, LARGEST_SCAN)) {
      const scan = await registry.run(operatorSql.scanKeys({ app, prefix: filter.prefix, texts, after, limit: size }));
      budget.rows -= scan.read;
      const matching = scan.found.filter(([, key]) => filter.matches(unescapeText(key)));
      for (const part of chunked(matching, ENTRIES_AT_ONCE)) {
        const ids = part.map(([id]) => id);
        const entries = judge(await registry.run(operatorSql.readEntries(app, ids)));
        const live = new Set(entries.filter(mayServe).map(({ listed }) => listed.key));
        for (const place of part) if (live.has(unescapeText(place[1]))) places.set(unescapeText(place[1]), place);
        budget.rows -= part.length * ENTRY_COST;
        const [id, key] = part.at(-1)!;
        const isLast = scan.read < size && id === matching.at(-1)![0];
        if (places.size > limit || (budget.rows <= 0 && !isLast)) return finish([id, startOf(key)]);
      }
      if (scan.read < size) return finish(null);
      if (budget.rows <= 0) return finish(scan.last);
      after = scan.last!;
    }
  };
}

/** The first half of an id is the key's, so this comes after all of its variants. */
function afterVariants(id = ''): string {
  return `${id.slice(0, 19)}ffff-ffffffffffff`;
}

function startOf(key: string): string {
  return [...key].slice(0, 64).join('');
}
