import { types } from 'node:util';

/** Calls a function that was given to a decorator. An async one is an error, and never an unhandled rejection. */
export function callSync(given: (input: never) => unknown, input: unknown): unknown {
  const result = given(input as never);
  if (!types.isPromise(result)) return result;
  result.catch(() => undefined);
  throw new TypeError('the function must not be async');
}
