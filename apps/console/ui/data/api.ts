import type * as O from '@keytracker/operations';
import { type Query, queryString } from './route.js';
import { storedToken, storeToken } from './token.js';

export class ApiError extends Error {
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }
}

export interface Session {
  readOnly: boolean;
}

/** What each `GET` answers. */
export interface Reads {
  session: Session;
  status: O.Status;
  activity: O.Activity;
  trackers: O.TrackerSummary[];
  keys: O.KeyPage & { trackers: string[] };
  search: O.KeyPage;
  explain: O.Explanation;
  history: O.HistoryPage;
  schedules: O.ScheduleEntry[];
  drift: O.DriftEntry[];
  rules: O.RuleSetEntry[];
  [versions: `rules/${string}/versions`]: O.RuleSetEntry[];
}

const READ_TIMEOUT_MS = 30_000;

export function get<Path extends keyof Reads>(path: Path, query: Query = {}): Promise<Reads[Path]> {
  return call(path + queryString(query), { signal: AbortSignal.timeout(READ_TIMEOUT_MS) });
}

export function send<Result>(method: 'POST' | 'PUT' | 'DELETE', path: string, body?: object): Promise<Result> {
  return call(path, { method, body: body && JSON.stringify(body) });
}

export async function signIn(token: string): Promise<void> {
  await call('session', {}, token);
  storeToken(token);
}

async function call<Result>(path: string, init: RequestInit, token = storedToken() ?? ''): Promise<Result> {
  let response: Response;
  let body: unknown;
  try {
    // A header cannot carry every character, and no token has those.
    const headers = { Authorization: `Bearer ${token.replace(/[^!-~]/g, '?')}`, 'Content-Type': 'application/json' };
    response = await fetch(`api/${path}`, { ...init, headers });
    body = await response.json();
  } catch {
    throw new ApiError('no-answer', 'The console’s server does not answer. Check that it is still running.');
  }
  if (response.ok) return body as Result;
  if (response.status === 401 && token === storedToken()) storeToken(null);
  const { error } = body as { error?: O.Failure };
  throw new ApiError(error?.code ?? 'internal', error?.message ?? `The server answered with ${response.status}.`);
}
