import { type KeyTracker, nextTurn } from '@keytracker/core';
import type { Firing, RuleEngine } from '@keytracker/rules';
import type { FrameworkRequest } from '../http/platform.js';
import type { RequestScope } from '../http/request-scope.js';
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

/** For a request that has passed its route's guards. `undefined` where no rule concerns it. */
export function fireRules(
  scope: RequestScope,
  controller: object,
  request: FrameworkRequest,
): Promise<void> | undefined {
  const app = appOf(scope, controller);
  const firing = app?.engine.firingFor(request);
  if (firing === undefined || fired.has(scope)) return undefined;
  fired.add(scope);
  return fireAround(firing, scope, app!.runtime);
}

function appOf(scope: RequestScope, controller: object): RuledApp | undefined {
  for (const { cache } of scope.apps) {
    const app = ruledApps.get(cache);
    if (app?.controllers.has(controller)) return app;
  }
  return undefined;
}

/** Fires now, and again at each moment at which the handler's writes may become known. */
async function fireAround(firing: Firing, { frame, gate, rawResponse }: RequestScope, runtime: Runtime): Promise<void> {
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
}
