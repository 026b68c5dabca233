import { InterceptorsConsumer } from '@nestjs/core/interceptors/interceptors-consumer.js';
import type { FrameworkRequest, FrameworkResponse } from './http/platform.js';
import { scopeOf } from './http/request-scope.js';
import { fireRules } from './rules/fire-rules.js';
import { enterRoute } from './routes/enter-route.js';

type Intercept = InterceptorsConsumer['intercept'];

let installed = false;

/**
 * Nest makes this call for every route, between its guards and its interceptors. Any route may get a rule while the app
 * runs, and a guard or an interceptor on each would slow them all. A hit is sent from here too, ahead of any Observable.
 */
export function actAfterGuards(): void {
  if (installed) return;
  installed = true;
  const { prototype } = InterceptorsConsumer;
  const { intercept } = prototype;
  prototype.intercept = function (this: InterceptorsConsumer, ...call: Parameters<Intercept>) {
    const [, args, instance, handler, , type] = call;
    const request = args[0] as FrameworkRequest;
    const scope = type === 'http' && request ? scopeOf(request) : undefined;
    if (scope === undefined) return intercept.apply(this, call);
    const controller = this.createContext(args, instance, handler).getClass();
    const goOn = (): Promise<unknown> =>
      enterRoute(scope, controller, handler, request, args[1] as FrameworkResponse) ?? intercept.apply(this, call);
    return fireRules(scope, controller, request)?.then(goOn) ?? goOn();
  } as Intercept;
}
