import type { AnyTracker, ParamType, TrackerCollection } from '../api/tracker.js';
import { trackersIn } from './definition.js';
import { PARENTS, untagged } from './handle.js';

const SAMPLES: Readonly<Record<ParamType, string>> = {
  int: '1',
  text: '1',
  uuid: '00000000-0000-4000-8000-000000000001',
};

/** Each tracker's parents by name, for drawing. `parents` is a function, so it is asked about sample arguments. */
export function parentNamesIn(collection: TrackerCollection): Map<string, string[]> {
  return new Map(trackersIn(collection).map((tracker) => [tracker.definition.name, parentNamesOf(tracker)]));
}

function parentNamesOf(tracker: AnyTracker): string[] {
  try {
    const samples = tracker.definition.params.map(({ type }) => SAMPLES[type]);
    return [
      ...new Set(
        untagged(tracker, samples)
          [PARENTS]()
          .map(({ name }) => name),
      ),
    ];
  } catch {
    // It may rightly refuse arguments that stand for nothing.
    return [];
  }
}
