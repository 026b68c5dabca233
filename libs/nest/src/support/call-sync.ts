import { types } from 'node:util';

/** Calls a function that was given to a decorator. An async one is an error, and never an unhandled rejection. */
export function callSync(given: (...args: never[]) => unknown, self: unknown, args: readonly unknown[]): unknown {
  const result: unknown = Reflect.apply(given, self, args);
  if (!types.isPromise(result)) return result;
  result.catch(() => undefined);
  throw new TypeError('the function must not be async');
}
