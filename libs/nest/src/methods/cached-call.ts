import type { FillContext, GetOrSetOptions, TrackerHandle, Variant } from '@keytracker/core';
import { isObservable } from 'rxjs';
import { callSync } from '../support/call-sync.js';
import { isThenable } from '../support/results.js';
import { defaultKey } from './default-key.js';
import type { Call } from './method-plan.js';
import type { App } from './owning-app.js';

/** What cached methods have thrown, to tell it from the cache's own errors where a call shared another's run. */
const failures = new WeakSet<object>();

export function callCached(call: Call, app: App, trackers: TrackerHandle[], invoke: () => unknown): unknown {
  const { plan } = call;
  if (plan.awaited) return lookUp(call, app, trackers, invoke);
  // A cache answers with a promise, which would break the callers of a method that does not.
  const result = invoke();
  plan.awaited = isThenable(result);
  if (!plan.awaited) app.runtime.warnOnce(`@Cached on ${plan.label} caches nothing: the method must return a promise`);
  return result;
}

async function lookUp(call: Call, app: App, trackers: TrackerHandle[], invoke: () => unknown): Promise<unknown> {
  const { runtime } = app;
  const { label, cached } = call.plan;
  let own: Promise<unknown> | undefined;
  const fill = async ({ skip }: FillContext): Promise<unknown> => {
    try {
      const value = await (own = (async () => invoke())());
      if (isObservable(value)) {
        skip();
        runtime.warnOnce(`@Cached on ${label} caches nothing: the method must not return an Observable`);
      }
      return value;
    } catch (error) {
      if (typeof error === 'object' && error !== null) failures.add(error);
      throw error;
    }
  };
  try {
    const { key: _key, variant: _variant, ...lifetimes } = cached!;
    const { key, variant } = addressOf(call, app);
    // Named, so that a tracker whose filter refuses the key is an error, and not an entry that nothing invalidates.
    const options: GetOrSetOptions = { ...lifetimes, variant, trackers: trackers.length > 0 ? trackers : undefined };
    return await runtime.cache.getOrSet(key, fill, options);
  } catch (error) {
    if (failures.has(error as object)) throw error;
    // Whatever else went wrong, from a limit to a timeout, the caller gets its answer, and the method runs only once.
    const value = await (own ?? invoke());
    runtime.warnOnce(`@Cached on ${label}: a call was served uncached`, error);
    return value;
  }
}

function addressOf({ plan, self, args }: Call, { providers }: App): { key: string; variant: Variant | undefined } {
  const ask = (given: (...args: never[]) => unknown): unknown =>
    callSync(() => Reflect.apply(given, self, args), undefined);
  const { key, variant: variantOf } = plan.cached!;
  const variant = variantOf && (ask(variantOf) as Variant);
  if (variantOf && (typeof variant !== 'object' || variant === null || Array.isArray(variant))) {
    throw new TypeError("variant must return an object such as { language: 'en' }");
  }
  if (key !== undefined) return { key: ask(key) as string, variant };
  const $provider = providers.idOf(Object(self));
  if ($provider === undefined) throw new TypeError('the provider that made its object is not known, so it needs a key');
  return { key: defaultKey(plan.label, args), variant: { ...variant, $provider } };
}
