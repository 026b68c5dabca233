import { inspect } from 'node:util';

/** A short, single-line form of a user's value for a message, with control characters escaped. */
export function describe(value: unknown): string {
  return inspect(value, { depth: 1, maxStringLength: 100, maxArrayLength: 5, breakLength: Infinity });
}

export function messageOf(error: unknown): string {
  const message = (error as { message?: unknown } | null | undefined)?.message;
  return typeof message === 'string' ? message : describe(error);
}
