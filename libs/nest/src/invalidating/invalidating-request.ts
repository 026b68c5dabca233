import { nextTurn } from '@keytracker/core';
import type { CallHandler } from '@nestjs/common';
import { Observable } from 'rxjs';
import type { Exchange } from '../http/request-scope.js';
import { onWatchedCall } from './handler-watch.js';
import { prepareInvalidation } from './invalidate-declared.js';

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
  readonly #steps: readonly (() => Promise<void>)[];
  #scheduled = false;

  constructor(exchange: Exchange) {
    this.#exchange = exchange;
    const { route, request } = exchange;
    this.#steps = route.invalidations.map((declaration) =>
      prepareInvalidation(route.runtime, route.label, declaration, () =>
        declaration.source.handle(request, request.params),
      ),
    );
  }

  /** Waits for the end of this turn of the event loop, so that a handler's end and its answer share one invalidation. */
  schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    const { scope, route } = this.#exchange;
    const done = nextTurn().then(async () => {
      this.#scheduled = false;
      await Promise.all(this.#steps.map((step) => step()));
    });
    scope.gate.holdUntil(done);
    route.runtime.closeAfter(done);
  }
}
