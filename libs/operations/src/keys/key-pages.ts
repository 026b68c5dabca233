import { checkOptionNames } from '@keytracker/core';
import type { OperatorRegistry } from '@keytracker/registry';
import { resolveApp, resolveTracker } from '../catalog/names.js';
import { decodeCursor, encodeCursor, toLimit } from '../support/input.js';
import { toKeyFilter } from '../support/typed-text.js';
import type { PageQuery } from '../types/common.js';
import type { AppKey, KeyPage, KeysQuery, SearchQuery } from '../types/keys.js';
import { type KeyFinder, newBudget, patternFinder, type Place, trackerFinder } from './key-finders.js';

/** The finder, the app, and the place within it, which is empty at the app's start. */
const CURSOR = [/^\d{1,3}$/, /^.+$/s, /^(?:[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})?$/, /^[^\0]*$/];

export async function keysOfTracker(
  registry: OperatorRegistry,
  query: KeysQuery,
): Promise<KeyPage & { trackers: string[] }> {
  checkOptionNames(query, ['tracker', 'args', 'unlisted', 'app', 'limit', 'cursor'], 'keys');
  const trackers = await resolveTracker(registry, query);
  const finders = trackers.map((id) => trackerFinder(registry, id));
  return { trackers, ...(await readPage(finders, await resolveApp(registry, query.app), query)) };
}

export async function searchKeys(registry: OperatorRegistry, query: SearchQuery): Promise<KeyPage> {
  checkOptionNames(query, ['patterns', 'app', 'limit', 'cursor'], 'searchKeys');
  const finder = patternFinder(registry, toKeyFilter(query.patterns));
  return readPage([finder], await resolveApp(registry, query.app), query);
}

async function readPage(finders: readonly KeyFinder[], apps: readonly string[], query: PageQuery): Promise<KeyPage> {
  const limit = toLimit(query.limit);
  const steps = finders.flatMap((find, index) => apps.map((app) => ({ find, app, name: [String(index), app] })));
  let after: Place | undefined;
  if (query.cursor !== undefined) {
    const [index, app, id, key] = decodeCursor(query.cursor, CURSOR);
    const first = steps.findIndex(({ name }) => name[0] === index && name[1] === app);
    if (first === -1) throw new TypeError('cursor is from a page of another listing');
    steps.splice(0, first);
    after = id === '' ? undefined : [id!, key!];
  }
  const keys: AppKey[] = [];
  const budget = newBudget();
  for (const { find, app, name } of steps) {
    // A full page looks on for one more key, so that the last page does not promise another.
    const full = keys.length === limit;
    const found = budget.rows > 0 ? await find(app, full ? 1 : limit - keys.length, after, budget) : undefined;
    if (found === undefined || (full && found.keys.length > 0)) return { keys, next: encodeCursor([...name, '', '']) };
    keys.push(...found.keys.map((key) => ({ app, key })));
    if (found.next !== null) return { keys, next: encodeCursor([...name, ...found.next]) };
    after = undefined;
  }
  return { keys, next: null };
}
