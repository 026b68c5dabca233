import { currentFrame, forbidCaching, type TrackerHandle } from '@keytracker/core';
import { Logger } from '@nestjs/common';
import type { Runtime } from '../support/runtime.js';
import { inFreshScope } from '../support/unit-scope.js';
import { callCached } from './cached-call.js';
import { callInvalidating } from './invalidating-call.js';
import type { Call, MethodPlan } from './method-plan.js';
import { appOf } from './owning-app.js';

const reported = new WeakSet<MethodPlan>();

/** Whatever their order in the source: `@Scoped`, then `@Track`, `@Invalidates` and `@Cached`. */
export function runCall(call: Call, instance: object, invoke: () => unknown): unknown {
  const { plan } = call;
  const app = appOf(instance);
  if (app === undefined) {
    reportNoApp(plan);
    // Whatever is being cached around this call would lack its trackers.
    if (plan.tracks.length > 0) forbidCaching();
    return invoke();
  }
  const { runtime } = app;
  const caller = currentFrame();
  const run = (): unknown => {
    const trackers = track(call, runtime);
    const read = plan.cached && trackers ? () => callCached(call, app, trackers, invoke) : invoke;
    return plan.invalidations.length > 0 ? callInvalidating(call, runtime, read, caller) : read();
  };
  // Outside a scope, there would be nothing for `@Track` to tag.
  return plan.scoped || (plan.tracks.length > 0 && caller === undefined) ? inFreshScope(runtime.cache, run) : run();
}

/** `undefined` where some tracker could not be tagged. */
function track(call: Call, runtime: Runtime): TrackerHandle[] | undefined {
  const { plan } = call;
  const handles = plan.tracks.flatMap((source) => {
    try {
      return source.handle(source.argumentsOfCall(call));
    } catch (error) {
      runtime.warnOnce(`${source.label} on ${plan.label} failed, so nothing more was cached in its scope`, error);
      forbidCaching();
      return [];
    }
  });
  return handles.length === plan.tracks.length ? handles : undefined;
}

function reportNoApp(plan: MethodPlan): void {
  if (reported.has(plan)) return;
  reported.add(plan);
  new Logger('KeyTracker').warn(
    `${plan.label} ran without its keytracker decorators: its object belongs to no started app that imports KeyTrackerModule`,
  );
}
