import { type Failure, type FailureCode, toFailure } from '@keytracker/operations';

const REFUSALS = {
  unauthorized: 401,
  'wrong-host': 403,
  'cross-site': 403,
  'read-only': 403,
  'wrong-method': 405,
  'too-large': 413,
  'not-json': 415,
} as const;

const FAILURES: Record<FailureCode, number> = {
  'invalid-input': 400,
  'invalid-rules': 400,
  'unknown-tracker': 400,
  'unknown-app': 400,
  'needs-confirmation': 400,
  'not-found': 404,
  conflict: 409,
  internal: 500,
  'not-migrated': 503,
  configuration: 503,
  unavailable: 503,
};

export type ApiFailure = Omit<Failure, 'code'> & { code: FailureCode | keyof typeof REFUSALS };

/** A request that the server itself turns down. */
export class Refusal extends Error {
  override readonly name = 'Refusal';
  readonly code: ApiFailure['code'];
  readonly headers: Record<string, string>;

  constructor(code: ApiFailure['code'], message: string, headers: Record<string, string> = {}) {
    super(message);
    this.code = code;
    this.headers = headers;
  }
}

export function describeError(thrown: unknown): { status: number; error: ApiFailure; headers: Record<string, string> } {
  const refused = thrown instanceof Refusal;
  const error = refused ? { code: thrown.code, message: thrown.message } : toFailure(thrown);
  return { status: { ...FAILURES, ...REFUSALS }[error.code], error, headers: refused ? thrown.headers : {} };
}
