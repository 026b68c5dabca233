import type { FillContext, IntegrationFillOptions, TrackerHandle } from '@keytracker/core';
import { isObservable } from 'rxjs';
import { onContextRead } from '../callers/ambient-context.js';
import { isThenable } from '../support/results.js';
import { addressOf, type CallAddress } from './call-address.js';
import type { Call } from './method-plan.js';
import { trackerArguments } from './other-spellings.js';
import type { App } from './owning-app.js';
import { adviceOnUnlinked } from './unlinked-tracker.js';

const FIX = 'Give it a variant that tells callers apart, or variant: () => ({}) if all of them get the same';

/** What cached methods have thrown, to tell it from the cache's own errors where a call shared another's run. */
const failures = new WeakSet<object>();

export function callCached(call: Call, app: App, trackers: TrackerHandle[], invoke: () => unknown): unknown {
  const { plan } = call;
  if (plan.awaited) return new CachedCall(call, app, trackers, invoke).answer();
  // A cache answers with a promise, which would break the callers of a method that does not.
  const result = invoke();
  plan.awaited = isThenable(result);
  if (!plan.awaited) app.runtime.warnOnce(`@Cached on ${plan.label} caches nothing: the method must return a promise`);
  return result;
}

class CachedCall {
  readonly #call: Call;
  readonly #app: App;
  readonly #trackers: TrackerHandle[];
  readonly #invoke: () => unknown;
  #own: Promise<unknown> | undefined;

  constructor(call: Call, app: App, trackers: TrackerHandle[], invoke: () => unknown) {
    this.#call = call;
    this.#app = app;
    this.#trackers = trackers;
    this.#invoke = invoke;
  }

  async answer(): Promise<unknown> {
    const { runtime, providers } = this.#app;
    const { label } = this.#call.plan;
    let address: CallAddress | undefined;
    try {
      address = addressOf(this.#call, providers);
      if (address.leftOut === undefined) return await this.#lookUp(address);
      runtime.refuse(address.key, label, `${address.leftOut}. ${FIX}`);
    } catch (error) {
      if (failures.has(error as object)) throw error;
      // Whatever else went wrong, from a limit to a timeout, the caller gets its answer.
      const value = await this.#run();
      const key = address?.key;
      const unlinked = typeof key === 'string' ? adviceOnUnlinked(key, this.#trackers, false) : undefined;
      if (unlinked !== undefined) runtime.refuse(key!, label, unlinked);
      else runtime.warnOnce(`@Cached on ${label}: a call was served uncached`, error);
      return value;
    }
    return this.#run();
  }

  /** The method runs only once, however its lookup goes. */
  #run(): Promise<unknown> {
    return (this.#own ??= (async () => this.#invoke())());
  }

  #lookUp(address: CallAddress): Promise<unknown> {
    const { key: _key, variant: _variant, ...lifetimes } = this.#call.plan.cached!;
    // Named, so that a tracker whose filter refuses the key is an error, and not an entry that nothing invalidates.
    const trackers = this.#trackers.length > 0 ? this.#trackers : undefined;
    const options: IntegrationFillOptions = { ...lifetimes, variant: address.variant, trackers, needsLinks: true };
    return this.#app.runtime.cache.getOrSet(address.key, (context) => this.#fill(address, context), options);
  }

  async #fill({ key, coversContext }: CallAddress, { skip }: FillContext): Promise<unknown> {
    const { runtime } = this.#app;
    const { label, tracks, cached } = this.#call.plan;
    let personal: string | undefined;
    if (!coversContext) onContextRead((what) => (personal ??= `it reads ${what}. ${FIX}`));
    // So that the entry follows each spelling of their arguments, also with `isolate`.
    for (const source of tracks) source.spellings(() => trackerArguments(this.#call, source));
    try {
      const value = await this.#run();
      if (isObservable(value)) {
        skip();
        runtime.warnOnce(`@Cached on ${label} caches nothing: the method must not return an Observable`);
      }
      return value;
    } catch (error) {
      if (typeof error === 'object' && error !== null) failures.add(error);
      throw error;
    } finally {
      // Also after an error, which those who wait would share. No parent's filter means to refuse a default key.
      const advice = personal ?? (cached!.key ? undefined : adviceOnUnlinked(key, this.#trackers, true));
      if (advice !== undefined) {
        skip();
        runtime.refuse(key, label, advice);
      }
    }
  }
}
