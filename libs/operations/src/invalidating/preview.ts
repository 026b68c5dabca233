import { type OperatorRegistry, operatorSql } from '@keytracker/registry';
import { newBudget, patternFinder, trackerFinder } from '../keys/key-finders.js';
import { MOST_COUNTED, toCount } from '../support/results.js';
import type { Preview } from '../types/invalidations.js';
import type { Plan } from './plan.js';

const SAMPLE = 20;
/** Once the bound is reached, each further app still gets this look, so that a large one hides no other. */
const GLANCE = 100;

export async function preview(registry: OperatorRegistry, { summary, subject, apps }: Plan): Promise<Preview> {
  const finders =
    'filter' in subject
      ? [patternFinder(registry, subject.filter)]
      : subject.trackerIds.map((id) => trackerFinder(registry, id));
  const budget = newBudget();
  const hits: { app: string; keys: string[]; exact: boolean }[] = [];
  let counted = 0;
  for (const app of apps) {
    const keys = new Set<string>();
    let exact = true;
    for (const find of finders) {
      const limit = budget.rows > 0 ? Math.max(GLANCE, MOST_COUNTED - counted - keys.size) : GLANCE;
      const found = await find(app, limit, undefined, budget);
      for (const key of found.keys) keys.add(key);
      exact &&= found.next === null;
    }
    counted += keys.size;
    if (keys.size > 0 || !exact) hits.push({ app, keys: [...keys], exact });
  }
  const share = Math.ceil(SAMPLE / hits.length);
  const result = {
    ...summary,
    keys: {
      value: Math.min(counted, MOST_COUNTED),
      exact: counted <= MOST_COUNTED && hits.every(({ exact }) => exact),
    },
    byApp: hits.map(({ app, keys, exact }) => ({ app, keys: { value: keys.length, exact } })),
    sample: hits.flatMap(({ app, keys }) => keys.slice(0, share).map((key) => ({ app, key }))).slice(0, SAMPLE),
    derived: toCount(await registry.run(operatorSql.countDerived(apps, MOST_COUNTED + 1))),
  };
  return { ...result, notes: notesOn(result) };
}

function notesOn({ keys, mode, at }: Omit<Preview, 'notes'>): string[] {
  const notes = ['These are the keys that apps have listed so far. The invalidation reaches the others too.'];
  if (!keys.exact) notes.push('Counting stopped early to stay quick, so there may be many more.');
  if (mode === 'reference') {
    notes.push(
      'What was built from them goes too. The registry lists that an entry was built from others, not from which.',
    );
  }
  if (at !== null) notes.push('It will hit what is cached at its time, not what is cached now.');
  return notes;
}
