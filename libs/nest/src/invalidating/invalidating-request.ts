import { nextTurn } from '@keytracker/core';
import type { CallHandler } from '@nestjs/common';
import { Observable } from 'rxjs';
import { pipedRequest } from '../http/piped-request.js';
import type { Exchange } from '../http/request-scope.js';
import { onHandlerCall, onWatchedCall } from './handler-watch.js';
import { RequestInvalidation } from './request-invalidation.js';

/** Runs the handler, and the route's `@Invalidates` before each moment at which its writes may become known. */
export function invalidateAfter(exchange: Exchange, next: CallHandler): Observable<unknown> {
  const { scope, route } = exchange;
  const handled = next.handle();
  return new Observable((subscriber) => {
    const invalidator = new Invalidator(exchange);
    let ended = false;
    // A handler that answers by itself may wait for its response to leave, so the response cannot wait for its end.
    scope.gate.onOutput(() => {
      if (!ended || route.answersItself) invalidator.schedule();
    });
    onWatchedCall(scope.frame.scope, (methodEnded) => {
      route.runtime.closeAfter(methodEnded.then(() => (ended ? invalidator.schedule() : undefined)));
    });
    let finish: () => void;
    route.runtime.closeAfter(new Promise((resolve) => (finish = resolve)));
    subscriber.add(() => {
      ended = true;
      invalidator.schedule();
      finish();
    });
    return handled.subscribe(subscriber);
  });
}

class Invalidator {
  readonly #exchange: Exchange;
  readonly #invalidations: readonly RequestInvalidation[];
  #scheduled = false;

  constructor(exchange: Exchange) {
    this.#exchange = exchange;
    const { scope, route, request } = exchange;
    this.#invalidations = route.invalidations.map((declaration) => new RequestInvalidation(exchange, declaration));
    onHandlerCall(scope.frame.scope, (args) => {
      const piped = pipedRequest(request, route.urlSlots, args);
      if (piped !== undefined) for (const invalidation of this.#invalidations) invalidation.read(piped);
    });
  }

  /** Waits for the end of this turn of the event loop, so that a handler's end and its answer share one invalidation. */
  schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    const { scope, route } = this.#exchange;
    const done = nextTurn().then(async () => {
      this.#scheduled = false;
      await Promise.all(this.#invalidations.map((invalidation) => invalidation.run()));
    });
    scope.gate.holdUntil(done);
    route.runtime.closeAfter(done);
  }
}
