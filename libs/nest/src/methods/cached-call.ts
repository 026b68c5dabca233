import type { FillContext, GetOrSetOptions, TrackerHandle } from '@keytracker/core';
import { isObservable } from 'rxjs';
import { onContextRead } from '../callers/ambient-context.js';
import { closenessOf, PERSON } from '../callers/identity.js';
import { isThenable } from '../support/results.js';
import { addressOf, type CallAddress } from './call-address.js';
import type { Call } from './method-plan.js';
import type { App } from './owning-app.js';
import { adviceOnUnlinked } from './unlinked-tracker.js';

const FIX = 'Give it a variant that tells callers apart, or variant: () => ({}) if all of them get the same';

/** What cached methods have thrown, to tell it from the cache's own errors where a call shared another's run. */
const failures = new WeakSet<object>();

export function callCached(call: Call, app: App, trackers: TrackerHandle[], invoke: () => unknown): unknown {
  const { plan } = call;
  if (plan.awaited) return answer(call, app, trackers, invoke);
  // A cache answers with a promise, which would break the callers of a method that does not.
  const result = invoke();
  plan.awaited = isThenable(result);
  if (!plan.awaited) app.runtime.warnOnce(`@Cached on ${plan.label} caches nothing: the method must return a promise`);
  return result;
}

async function answer(call: Call, app: App, trackers: TrackerHandle[], invoke: () => unknown): Promise<unknown> {
  const { runtime, providers } = app;
  const { label, tracks, cached } = call.plan;
  let own: Promise<unknown> | undefined;
  // The method runs only once, however its lookup goes.
  const run = (): Promise<unknown> => (own ??= (async () => invoke())());

  const fill = async ({ key, coverage, closeness }: CallAddress, { skip }: FillContext): Promise<unknown> => {
    let personal: string | undefined;
    let isRunning = true;
    coverage.onMore = (what) => (personal ??= `it reads more of ${what} than its key does. ${FIX}`);
    onContextRead((source, value) => {
      if (!isRunning || closeness === PERSON || coverage.isInCall) return;
      if (coverage.has(source)) coverage.watch(source, value);
      // What has no known meaning may be one person's.
      else if (closeness < (closenessOf(source.name) || PERSON)) personal ??= `it reads ${source.what}. ${FIX}`;
    });
    // So that the entry follows each spelling of their arguments, also with `isolate`.
    for (const source of tracks) source.spellings(() => source.argumentsOfCall(call));
    try {
      const value = await run();
      if (isObservable(value)) {
        skip();
        runtime.warnOnce(`@Cached on ${label} caches nothing: the method must not return an Observable`);
      }
      return value;
    } catch (error) {
      if (typeof error === 'object' && error !== null) failures.add(error);
      throw error;
    } finally {
      isRunning = false;
      coverage.release();
      // Also after an error, which those who wait would share. No parent's filter means to refuse a default key.
      const advice = personal ?? (cached!.key ? undefined : adviceOnUnlinked(key, trackers, true));
      if (advice !== undefined) {
        skip();
        runtime.refuse(key, label, advice);
      }
    }
  };

  let address: CallAddress | undefined;
  try {
    const { key, variant, leftOut } = (address = addressOf(call, providers));
    if (leftOut === undefined) {
      const { key: _key, variant: _variant, ...lifetimes } = cached!;
      // Named, so that a tracker whose filter refuses the key is an error, and not an entry that nothing invalidates.
      const named = trackers.length > 0 ? trackers : undefined;
      const options: GetOrSetOptions = { ...lifetimes, variant, trackers: named };
      return await runtime.cache.getOrSet(key, (context) => fill(address!, context), options);
    }
    runtime.refuse(key, label, `${leftOut}. ${FIX}`);
  } catch (error) {
    if (failures.has(error as object)) throw error;
    // Whatever else went wrong, from a limit to a timeout, the caller gets its answer.
    await run();
    const key = address?.key;
    const unlinked = typeof key === 'string' ? adviceOnUnlinked(key, trackers, false) : undefined;
    if (unlinked !== undefined) runtime.refuse(key!, label, unlinked);
    else runtime.warnOnce(`@Cached on ${label}: a call was served uncached`, error);
  }
  return run();
}
