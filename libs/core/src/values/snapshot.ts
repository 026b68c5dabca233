import { LimitExceededError, UncacheableValueError } from '../support/errors.js';
import { FaithfulWalk } from './faithful-walk.js';
import { FlatteningWalk } from './flattening-walk.js';
import type { Walk } from './walk.js';

export interface Snapshot {
  readonly value: unknown;
  readonly bytes: number;
  /** Set where a hit would differ from the value, which must then be neither stored nor shared with other callers. */
  readonly unfaithful?: { readonly advice: string; readonly topic: string };
}

/**
 * Checks a value and makes a copy that shares no data with it. docs/reference/values.md says what is kept.
 * `bytes` approximates the serialized size, and is at least 1. A large part that the value refers to twice may be
 * one object in the result too, so hand out a `copy` or a `frozenCopy`.
 */
export function snapshot(value: unknown): Snapshot {
  const walk = new FaithfulWalk();
  try {
    return snapshotBy(walk, value);
  } catch (error) {
    if (!walk.metMore) throw error;
    // Only what is no data even as JSON is the caller's error.
    return { ...snapshotBy(new FlatteningWalk(), value), unfaithful: explain(error, walk.className) };
  }
}

function snapshotBy(walk: Walk, value: unknown): Snapshot {
  const kept = walk.take(value);
  if (kept === undefined) {
    throw new UncacheableValueError('Cannot cache undefined, because it stands for a miss: use null instead');
  }
  return { value: kept, bytes: Math.max(walk.bytes, 1) };
}

function explain(error: unknown, className: string | undefined): Snapshot['unfaithful'] {
  // Other errors come from the user's code, and may quote the value.
  const isOurs = error instanceof UncacheableValueError || error instanceof LimitExceededError;
  const cause = isOurs ? error.message : 'Cannot cache this value: a getter, toData or fromData threw';
  const remedy =
    className === undefined
      ? 'Cache a plain copy, such as { ...object } or [...array]'
      : `Cache plain data, or call registerClass(type, { toData, fromData }) for the class ${className}`;
  return {
    advice: `${cause}. A hit would differ from it, so such values are not stored. ${remedy}`,
    // Without the place, which holds indexes and ids.
    topic: `unfaithful ${className ?? cause.slice(cause.lastIndexOf(' is '))}`,
  };
}
