import { nextTurn, runInFrame, type TrackerHandle } from '@keytracker/core';
import type { CallHandler } from '@nestjs/common';
import { Observable } from 'rxjs';
import type { DeclarationOf } from '../declarations/declarations.js';
import { pipedRequest } from '../http/piped-request.js';
import type { FrameworkRequest } from '../http/platform.js';
import type { Exchange } from '../http/request-scope.js';
import { onHandlerCall, onWatchedCall } from './handler-watch.js';
import { prepareInvalidation } from './invalidate-declared.js';

/** Runs the handler, and the route's `@Invalidates` before each moment at which its writes may become known. */
export function invalidateAfter(exchange: Exchange, next: CallHandler): Observable<unknown> {
  const { scope, route, request } = exchange;
  const handled = next.handle();
  return new Observable((subscriber) => {
    const invalidations = route.invalidations.map((declaration) => inEverySpelling(exchange, declaration));
    onHandlerCall(scope.frame.scope, (args) => {
      const piped = pipedRequest(request, route.urlSlots, args);
      if (piped !== undefined) for (const { read } of invalidations) read(piped);
    });
    // At the end of this turn of the event loop, so that a handler's end and its answer share one invalidation.
    const invalidateSoon = route.runtime.coalesce(nextTurn, () => Promise.all(invalidations.map(({ run }) => run())));
    const schedule = (): void => scope.gate.holdUntil(invalidateSoon());
    let ended = false;
    // A handler that answers by itself may wait for its response to leave, so the response cannot wait for its end.
    scope.gate.onOutput(() => {
      if (!ended || route.answersItself) schedule();
    });
    onWatchedCall(scope.frame.scope, (methodEnded) => {
      route.runtime.closeAfter(methodEnded.then(() => (ended ? schedule() : undefined)));
    });
    let finish: () => void;
    route.runtime.closeAfter(new Promise((resolve) => (finish = resolve)));
    subscriber.add(() => {
      ended = true;
      schedule();
      finish();
    });
    return handled.subscribe(subscriber);
  });
}

/** One `@Invalidates` of one request, for each spelling of its arguments that `read` has seen. `run` never rejects. */
function inEverySpelling(
  { route, request }: Exchange,
  declaration: DeclarationOf<'invalidates'>,
): { read(spelled: FrameworkRequest): void; run(): Promise<unknown> } {
  const { source } = declaration;
  const steps = new Map<string, () => Promise<void>>();
  const prepare = (makeHandle: () => TrackerHandle): (() => Promise<void>) =>
    prepareInvalidation(route.runtime, route.label, declaration, makeHandle);
  const read = (spelled: FrameworkRequest): void => {
    // Outside the scope: to invalidate a tracker is not to tag it.
    for (const handle of runInFrame(undefined, () => source.spellings(() => source.argumentsOf(spelled)))) {
      const step = steps.get(handle.id) ?? prepare(() => handle);
      steps.set(handle.id, step);
    }
  };
  const run = (): Promise<unknown> => {
    // A handler may change its request, as signing out does.
    read(request);
    // With no handle, this step says why.
    if (steps.size === 0) return prepare(() => source.handle(source.argumentsOf(request)))();
    return Promise.all([...steps.values()].map((step) => step()));
  };
  read(request);
  return { read, run };
}
