import { nameOf } from '../trackers/tracker-id.js';
import type { Target } from './target.js';

/** The members that a target concerns: those of `app`, and for a tracker only those that have its name. */
export interface Route {
  /** Equal for equal routes. */
  readonly id: string;
  readonly trackerName: string | undefined;
  readonly app: string | undefined;
}

export const EVERYBODY: Route = { id: '(', trackerName: undefined, app: undefined };

export function routeOf({ kind, subject, app }: Pick<Target, 'kind' | 'subject' | 'app'>): Route {
  const trackerName = kind === 'tracker' ? nameOf(subject) : undefined;
  return { id: `${trackerName ?? ''}(${app ?? ''}`, trackerName, app };
}
