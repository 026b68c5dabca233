import { ANY_VALUE, listedCandidate, RowIndex } from '@keytracker/core';
import { fromWireEntry, type OperatorRegistry, operatorSql } from '@keytracker/registry';
import { newBudget, patternFinder, trackerFinder } from '../keys/key-finders.js';
import { MOST_COUNTED } from '../support/results.js';
import type { Count } from '../types/common.js';
import type { Preview } from '../types/invalidations.js';
import type { Plan } from './plan.js';

const SAMPLE = 20;
const DERIVED_READ = 5000;
/** Once the bound is reached, each further app still gets this look, so that a large one hides no other. */
const GLANCE = 100;

export async function preview(registry: OperatorRegistry, plan: Plan): Promise<Preview> {
  const { summary, subject, apps } = plan;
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
    derived: await countDerived(registry, plan, new Map(hits.map(({ app, keys }) => [app, new Set(keys)]))),
  };
  return { ...result, notes: notesOn(result) };
}

/** No index leads from a source to what was built from it, so this reads such entries, up to a bound. */
async function countDerived(
  registry: OperatorRegistry,
  { request, apps }: Plan,
  direct: ReadonlyMap<string, ReadonlySet<string>>,
): Promise<Count> {
  const index = new RowIndex(
    request.targets.map((target) => ({ ...target, qualifiers: { reference: true }, position: 1, at: 0 })),
  );
  const entries = await registry.run(operatorSql.readDerived(apps, DERIVED_READ));
  const added = entries.filter(([app, wire]) => {
    const listed = fromWireEntry(wire);
    return !direct.get(app)?.has(listed.key) && index.some(listedCandidate(listed, [], ANY_VALUE), 0, () => true);
  });
  return { value: added.length, exact: entries.length < DERIVED_READ };
}

function notesOn({ keys, derived, mode, at, text }: Omit<Preview, 'notes'>): string[] {
  const notes = ['These are the keys that apps have listed so far. The invalidation reaches the others too.'];
  if (text !== undefined)
    notes.push('The registry knows no values, so keys whose text does not match are counted too.');
  if (!keys.exact || (mode === 'reference' && !derived.exact))
    notes.push('Counting stopped early to stay quick, so there may be many more.');
  if (mode === 'reference' && derived.value > 0) {
    notes.push('An entry whose sources are too many for the registry to list is counted as built from them.');
  }
  if (at !== null) notes.push('It will hit what is cached at its time, not what is cached now.');
  return notes;
}
