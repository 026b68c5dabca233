import { ANY_VALUE, listedCandidate, RowIndex } from '@keytracker/core';
import { fromWireEntry, type OperatorRegistry, operatorSql } from '@keytracker/registry';
import { estimateLinked, estimateMatching } from '../keys/estimates.js';
import { patternFinder, trackerFinder } from '../keys/key-finders.js';
import type { Count } from '../types/common.js';
import type { Preview } from '../types/invalidations.js';
import type { Plan } from './plan.js';

const SAMPLE = 20;
// These keep a preview quick enough to follow someone's typing.
const MOST_COUNTED = 1000;
const MOST_ROWS = 9000;
const MOST_SAMPLED = 2000;
const DERIVED_READ = 1000;
/** Once the bound is reached, each further app still gets this look, so that a large one hides no other. */
const GLANCE = 30;

interface Hit {
  readonly app: string;
  readonly keys: readonly string[];
  readonly exact: boolean;
  readonly estimate: number | undefined;
}

export async function preview(registry: OperatorRegistry, plan: Plan): Promise<Preview> {
  const { summary } = plan;
  const hits = await findHits(registry, plan);
  const counted = hits.reduce((sum, { keys }) => sum + keys.length, 0);
  const estimated = hits.reduce((sum, { keys, estimate }) => sum + (estimate ?? keys.length), 0);
  const share = Math.ceil(SAMPLE / hits.length);
  const result = {
    ...summary,
    keys: countOf(
      counted,
      hits.every(({ exact }) => exact),
      estimated,
    ),
    byApp: hits.map(({ app, keys, exact, estimate }) => ({ app, keys: countOf(keys.length, exact, estimate) })),
    sample: hits.flatMap(({ app, keys }) => keys.slice(0, share).map((key) => ({ app, key }))).slice(0, SAMPLE),
    derived: await countDerived(registry, plan, new Map(hits.map(({ app, keys }) => [app, new Set(keys)]))),
  };
  return { ...result, notes: notesOn(result) };
}

async function findHits(registry: OperatorRegistry, { subject, apps }: Plan): Promise<Hit[]> {
  const sampleSize = Math.max(3 * GLANCE, Math.ceil(MOST_SAMPLED / apps.length));
  const finders =
    'filter' in subject
      ? [patternFinder(registry, subject.filter)]
      : subject.trackerIds.map((id) => trackerFinder(registry, id));
  const budget = { rows: MOST_ROWS };
  const hits: Hit[] = [];
  let counted = 0;
  for (const app of apps) {
    const keys = new Set<string>();
    let exact = true;
    let estimate = 0;
    for (const find of finders) {
      const limit = budget.rows > 0 ? Math.max(GLANCE, MOST_COUNTED - counted - keys.size) : GLANCE;
      const found = await find(app, limit, undefined, budget);
      for (const key of found.keys) keys.add(key);
      if (found.next === null) continue;
      exact = false;
      const guess =
        'filter' in subject ? await estimateMatching(registry, app, subject.filter, sampleSize) : estimateLinked(found);
      // Several trackers are spellings of one, and mostly share their keys.
      estimate = Math.max(estimate, guess ?? 0);
    }
    counted += keys.size;
    if (keys.size > 0 || !exact)
      hits.push({ app, keys: [...keys], exact, estimate: estimate > keys.size ? estimate : undefined });
  }
  return hits;
}

function countOf(value: number, exact: boolean, estimate = 0): Count {
  const rounded = Number(estimate.toPrecision(2));
  return { value, exact, ...(!exact && estimate > value && rounded > value && { estimate: rounded }) };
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
  if (keys.estimate !== undefined) notes.push('Counting stopped early to stay quick. The estimate is from a sample.');
  else if (!keys.exact || (mode === 'reference' && !derived.exact))
    notes.push('Counting stopped early to stay quick, so there may be many more.');
  if (mode === 'reference' && derived.value > 0) {
    notes.push('An entry whose sources are too many for the registry to list is counted as built from them.');
  }
  if (at !== null) notes.push('It will hit what is cached at its time, not what is cached now.');
  return notes;
}
