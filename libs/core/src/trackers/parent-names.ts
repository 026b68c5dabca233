import type { AnyTracker, ParamType } from '../api/tracker.js';
import { attempt } from '../support/attempt.js';
import { PARENTS, untagged } from './handle.js';

const SAMPLES: Readonly<Record<ParamType, string>> = {
  int: '1',
  text: '1',
  uuid: '00000000-0000-4000-8000-000000000001',
};

/** The names of a tracker's parents, for drawing. `parents` is a function, so it is asked about sample arguments. */
export function parentNamesOf(tracker: AnyTracker): string[] {
  const samples = tracker.definition.params.map(({ type }) => SAMPLES[type]);
  // It may rightly refuse arguments that stand for nothing.
  const parents = attempt(() => untagged(tracker, samples)[PARENTS]()) ?? [];
  return [...new Set(parents.map(({ name }) => name))];
}
