import { type KeyTracker, nextTurn } from '@keytracker/core';
import type { Firing, RuleEngine } from '@keytracker/rules';
import type { CanActivate } from '@nestjs/common';
import type { FrameworkRequest } from '../http/platform.js';
import { type RequestScope, scopeOf } from '../http/request-scope.js';
import { onWatchedCall } from '../invalidating/handler-watch.js';
import type { Runtime } from '../support/runtime.js';

export interface RuledApp {
  readonly runtime: Runtime;
  readonly engine: RuleEngine;
  readonly controllers: ReadonlySet<object>;
}

export const ruledApps = new WeakMap<KeyTracker, RuledApp>();

/** A request that one route passes on to another is still one request. */
const fired = new WeakSet<RequestScope>();

/**
 * Each route's last guard, which lets everything through. Any route may get a rule while the app runs, and a guard
 * costs far less than an interceptor. It also sees the requests that `@Cached` answers.
 */
export const rulesGuard: CanActivate = {
  canActivate(context) {
    if (context.getType() !== 'http') return true;
    const request = context.getArgByIndex<FrameworkRequest>(0);
    const scope = scopeOf(request);
    const app = scope && appOf(scope, context.getClass());
    const firing = app?.engine.firingFor(request);
    if (firing === undefined || fired.has(scope!)) return true;
    fired.add(scope!);
    return fireAround(firing, scope!, app!.runtime);
  },
};

function appOf(scope: RequestScope, controller: object): RuledApp | undefined {
  for (const { cache } of scope.apps) {
    const app = ruledApps.get(cache);
    if (app?.controllers.has(controller)) return app;
  }
  return undefined;
}

/** Fires now, and again at each moment at which the handler's writes may become known. */
async function fireAround(firing: Firing, { frame, gate, rawResponse }: RequestScope, runtime: Runtime): Promise<true> {
  const before = firing.fire();
  runtime.closeAfter(before);
  await before;

  // At the end of this turn of the event loop, so that a handler's end and its answer share one firing.
  const fireSoon = runtime.coalesce(nextTurn, () => firing.fire());
  const fireAgain = (): void => gate.holdUntil(fireSoon());
  gate.onOutput(fireAgain);
  onWatchedCall(frame.scope, (ended) => runtime.closeAfter(ended.then(fireAgain)));
  // A stream whose client hangs up never ends its response.
  rawResponse.once('close', () => void (rawResponse.writableEnded || fireAgain()));
  return true;
}
