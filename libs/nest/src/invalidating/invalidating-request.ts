import { setImmediate } from 'node:timers/promises';
import { RegistryUnavailableError, type TrackerHandle } from '@keytracker/core';
import type { CallHandler } from '@nestjs/common';
import { Observable } from 'rxjs';
import type { DeclarationOf } from '../decorators/declarations.js';
import type { Exchange } from '../http/request-scope.js';
import { runInFrame } from '../support/frames.js';
import { onWatchedCall } from './handler-watch.js';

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
  /** A handler may change the request, as signing out does, and an upload's fields arrive only with the handler. */
  readonly #atStart: readonly (TrackerHandle | undefined)[];
  #scheduled = false;

  constructor(exchange: Exchange) {
    this.#exchange = exchange;
    this.#atStart = exchange.route.invalidations.map((declaration) => this.#handleOf(declaration).handle);
  }

  /** Waits for the end of this turn of the event loop, so that a handler's end and its answer share one invalidation. */
  schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    const { scope, route } = this.#exchange;
    const done = setImmediate().then(async () => {
      this.#scheduled = false;
      await Promise.all(
        route.invalidations.map((declaration, index) => this.#invalidate(declaration, this.#atStart[index])),
      );
    });
    scope.gate.holdUntil(done);
    route.runtime.closeAfter(done);
  }

  async #invalidate(declaration: DeclarationOf<'invalidates'>, atStart: TrackerHandle | undefined): Promise<void> {
    const { runtime, label } = this.#exchange.route;
    const site = `${declaration.source.label} on ${label}`;
    const { handle, error } = this.#handleOf(declaration);
    const handles = [atStart, handle?.id === atStart?.id ? undefined : handle].filter((found) => found !== undefined);
    // A pipe may accept what a tracker refuses, so the handler may well have written.
    if (handles.length === 0) return runtime.warn(`${site} invalidated nothing`, error);
    try {
      await runtime.cache.invalidate(handles, declaration.options);
    } catch (failure) {
      const outcome = failure instanceof RegistryUnavailableError ? 'will be retried' : 'is lost';
      runtime.warn(`${site}: the invalidation of ${handles.map(({ id }) => id).join(' and ')} ${outcome}`, failure);
    }
  }

  #handleOf({ source }: DeclarationOf<'invalidates'>): { handle?: TrackerHandle; error?: unknown } {
    const { request } = this.#exchange;
    try {
      // Outside the scope: to invalidate a tracker is not to tag it.
      return { handle: runInFrame(undefined, () => source.handle(request, request.params)) };
    } catch (error) {
      return { error };
    }
  }
}
