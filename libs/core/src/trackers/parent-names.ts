import { outsideScope } from '../scope/current.js';
import { isTracker, type TrackerCollection } from './definition.js';
import type { ParamType } from './param.js';
import type { AnyTracker, TrackerHandle } from './tracker.js';

type WithParents = TrackerHandle & Record<symbol, () => readonly TrackerHandle[]>;

const PARENTS = Symbol.for('keytracker.parents');
const SAMPLES: Readonly<Record<ParamType, string>> = {
  int: '1',
  text: '1',
  uuid: '00000000-0000-4000-8000-000000000001',
};

/** Each tracker's parents by name, for drawing. `parents` is a function, so it is asked about sample arguments. */
export function parentNamesIn(collection: TrackerCollection): Map<string, string[]> {
  const names = new Map<string, string[]>();
  const pending = new Set<AnyTracker | TrackerCollection>([collection]);
  for (const item of pending) {
    if (isTracker(item)) names.set(item.definition.name, parentNamesOf(item));
    else for (const child of Object.values(item)) pending.add(child);
  }
  return names;
}

function parentNamesOf(tracker: AnyTracker): string[] {
  const make = tracker as unknown as (...args: string[]) => WithParents;
  try {
    const handle = outsideScope(() => make(...tracker.definition.params.map(({ type }) => SAMPLES[type])));
    return [...new Set(handle[PARENTS]!().map(({ name }) => name))];
  } catch {
    // It may rightly refuse arguments that stand for nothing.
    return [];
  }
}
