import type { Address, Lifetime, Provenance } from '../entries/entry.js';
import { containsJson } from '../values/index.js';
import type { Qualifiers } from './target.js';
import { matchesText } from './text-filter.js';

/** Stand in for a value that is not at hand, and say how a `value` or `text` qualifier should treat it. */
export const ANY_VALUE = Symbol('any value');
export const NO_VALUE = Symbol('no value');

/** A cached value with this property is a document: `invalidateKeys({ value })` looks into the JSON text in it. */
export const JSON_DOCUMENT = '$keytracker.json';

/** A document with this property may say more than its text shows, so every `text` filter matches it. */
export const UNREADABLE_TEXT = '$keytracker.unreadable';

/** A cached value with this property is a wrapper: `invalidateKeys({ value })` looks at what the property holds. */
export const WRAPPED_VALUE = '$keytracker.value';

/** Something that an invalidation may cover: an entry, a write in the making, or the registry's record of one. */
export interface Candidate
  extends Pick<Address, 'key' | 'variant'>, Omit<Provenance, 'replay'>, Pick<Lifetime, 'startedAt' | 'createdAt'> {
  /** `undefined` where it may be any. */
  readonly cache: string | undefined;
  readonly value: unknown;
}

/** A `Date` has whole milliseconds, and so has the wall clock that our estimate of the registry's starts from. */
const CLOCK_SLACK_MS = 1;

/** Whether a row that names the candidate's own key or tracker, or one of its cohort's keys, applies to it. */
export function qualifies(qualifiers: Qualifiers, candidate: Candidate): boolean {
  const { cache, createdAfter, createdBefore, variant, value, text } = qualifiers;
  if (cache !== undefined && cache !== (candidate.cache ?? cache)) return false;
  // The value was computed at some time between these two.
  if (createdBefore !== undefined && candidate.startedAt > createdBefore + CLOCK_SLACK_MS) return false;
  if (createdAfter !== undefined && candidate.createdAt < createdAfter - CLOCK_SLACK_MS) return false;
  // A cohort's members cannot see each other's variants and values, and must all come to the same answer.
  if (candidate.cohort.length > 0) return true;
  if (variant?.some(([name, wanted]) => !candidate.variant.some((pair) => pair[0] === name && pair[1] === wanted))) {
    return false;
  }
  if ((value === undefined && text === undefined) || candidate.value === ANY_VALUE) return true;
  if (candidate.value === NO_VALUE) return false;
  return (
    (text === undefined ||
      UNREADABLE_TEXT in Object(candidate.value) ||
      matchesText(contentOf(candidate.value, String), text)) &&
    (value === undefined || containsJson(contentOf(candidate.value, JSON.parse), value))
  );
}

function contentOf(value: unknown, readDocument: (text: string) => unknown): unknown {
  if (typeof value === 'object' && value !== null && WRAPPED_VALUE in value) return value[WRAPPED_VALUE];
  const text = (value as { [JSON_DOCUMENT]?: unknown } | null)?.[JSON_DOCUMENT];
  if (typeof text !== 'string') return value;
  try {
    return readDocument(text);
  } catch {
    return text;
  }
}
