import { attempt, type Frame } from '@keytracker/core';
import { concatAll, dematerialize, isObservable, map, materialize, type Observable, tap } from 'rxjs';
import { prepareInvalidation } from '../invalidating/invalidate-declared.js';
import { isThenable } from '../support/results.js';
import type { Runtime } from '../support/runtime.js';
import type { Call } from './method-plan.js';

const nextMicrotask = (): Promise<void> => Promise.resolve();

/** Runs the method, and its `@Invalidates` before its caller learns how it ended. */
export function callInvalidating(
  call: Call,
  runtime: Runtime,
  invoke: () => unknown,
  caller: Frame | undefined,
): unknown {
  const { plan } = call;
  const steps = plan.invalidations.flatMap((declaration) => {
    const { source } = declaration;
    const read = (): readonly unknown[] => source.argumentsOfCall(call);
    // A call that gives `'007'` invalidates `7` too.
    const plain = attempt(() => source.plainlySpelled(read()));
    return (plain ? [read, () => plain] : [read]).map((argumentsNow) =>
      prepareInvalidation(runtime, plan.label, declaration, () => source.handle(argumentsNow()), caller),
    );
  });
  // A moment later, so that an Observable's last value and its end share one invalidation.
  const invalidate = runtime.coalesce(nextMicrotask, () => Promise.all(steps.map((step) => step())));
  const settle = (outcome: PromiseLike<unknown>): Promise<unknown> => {
    const settled = Promise.resolve(outcome)
      .finally(invalidate)
      .then((value) => (isObservable(value) ? heldBack(value, invalidate) : value));
    runtime.closeAfter(Promise.allSettled([settled]).then(() => undefined));
    // A promise of its own, so that a rejection that the caller ignores is still reported as unhandled.
    return settled.then();
  };

  let result: unknown;
  try {
    result = invoke();
  } catch (error) {
    if (plan.awaited) return settle(Promise.reject(error));
    void invalidate();
    throw error;
  }
  if (isThenable(result) || (plan.awaited && !isObservable(result))) return settle(Promise.resolve(result));
  // Also for an Observable: the method may have written already, and nobody need subscribe.
  void invalidate();
  if (isObservable(result)) return heldBack(result, invalidate);
  runtime.warnOnce(`@Invalidates on ${plan.label}: callers cannot wait for the invalidation. Make the method async`);
  return result;
}

/** Each value, error or end may tell of a write, so each waits for an invalidation that began after it. */
function heldBack(source: Observable<unknown>, invalidate: () => Promise<void>): Observable<unknown> {
  return source.pipe(
    tap({ unsubscribe: () => void invalidate() }),
    materialize(),
    map((notification) => invalidate().then(() => notification)),
    concatAll(),
    dematerialize(),
  );
}
