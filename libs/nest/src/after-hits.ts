import { RouterExecutionContext } from '@nestjs/core/router/router-execution-context.js';
import { isMuted } from './caching/replay.js';
import { methodNameOf } from './routes/route.interceptor.js';

type Respond = (result: unknown, response: object, ...rest: unknown[]) => unknown;
type CreateRespond = (this: unknown, handler: object, ...rest: unknown[]) => Respond;

let installed = false;

/**
 * Spares a hit the step in which Nest sends a route's result. Muting makes that step harmless, but not cheap: in Nest 12
 * it keeps the request and the response in memory until a full garbage collection.
 */
export function stopAfterHits(): void {
  if (installed) return;
  installed = true;
  const prototype = RouterExecutionContext.prototype as unknown as { createHandleResponseFn: CreateRespond };
  const create = prototype.createHandleResponseFn;
  prototype.createHandleResponseFn = function (handler, ...rest) {
    const respond = create.call(this, handler, ...rest);
    if (methodNameOf(handler) === undefined) return respond;
    return (result, response, ...others) => (isMuted(response) ? undefined : respond(result, response, ...others));
  };
}
