import type { InvalidationInput, TrackerSummary } from '@keytracker/operations';
import { hasAllArguments, paramsOf } from '../../components/tracker-fields.js';
import { linesOf } from '../../text/patterns.js';

/** The form, as it was typed. */
export interface Draft {
  kind: 'tracker' | 'keys' | 'app';
  /** A name, or a whole id such as `User(42)`. */
  tracker: string;
  args: string[];
  keys: string;
  text: string;
  app: string;
  when: 'now' | 'later';
  /** In the reader's time zone. */
  at: string;
  reason: string;
}

/** A link fills the form in, and never more than that. */
export function draftFrom(params: URLSearchParams): Draft {
  const kind = params.get('kind');
  return {
    kind: kind === 'keys' || kind === 'app' ? kind : 'tracker',
    tracker: params.get('id') ?? params.get('name') ?? '',
    args: params.getAll('args'),
    keys: params.get('keys') ?? '',
    text: params.get('text') ?? '',
    app: params.get('app') ?? '',
    when: 'now',
    at: '',
    reason: '',
  };
}

/** What to preview: `null` until the form says what and when. The reason changes no preview, so it is left out. */
export function inputOf(draft: Draft, trackers: readonly TrackerSummary[]): InvalidationInput | null {
  const target = targetOf(draft, trackers);
  const at = draft.when === 'later' ? new Date(draft.at) : undefined;
  if (target === null || Number.isNaN(at?.getTime())) return null;
  return { ...target, apps: draft.app === '' ? undefined : [draft.app], at: at?.toISOString() };
}

function targetOf(
  { kind, tracker, args, keys, text, app }: Draft,
  known: readonly TrackerSummary[],
): InvalidationInput | null {
  if (kind === 'app') return app === '' ? null : { keys: '*' };
  if (kind === 'keys') {
    if (linesOf(keys).length === 0) return null;
    return linesOf(text).length === 0 ? { keys: linesOf(keys) } : { keys: linesOf(keys), text: linesOf(text) };
  }
  // A whole id comes from a link to a tracker that some entry has, published or not.
  if (tracker.includes('(')) return { tracker, unlisted: true };
  const params = paramsOf(known.find(({ name }) => name === tracker));
  return tracker !== '' && hasAllArguments(params, args) ? { tracker, args } : null;
}
