import type { IncomingMessage, ServerResponse } from 'node:http';
import { currentFrame, type Frame, type KeyTracker, runInFrame } from '@keytracker/core';
import { type ExposeOptions, Exposure } from './exposure.js';

/**
 * Middleware for a server without Nest. It runs the rest of each request in a scope of its own, and sets the headers
 * that `options` ask for. Install it first.
 */
export function trackRequests(
  cache: KeyTracker,
  options: ExposeOptions = {},
): <Result>(request: IncomingMessage, response: ServerResponse, next: () => Result) => Result {
  if (typeof cache?.run !== 'function') throw new TypeError('trackRequests takes a client from createKeyTracker()');
  const exposure = new Exposure(cache, options, 'trackRequests');
  const handle = <Result>(request: IncomingMessage, response: ServerResponse, next: () => Result): Result =>
    cache.run(() => {
      exposure.watch(request, response);
      endWithResponse(currentFrame()!, response);
      emitInScope(request);
      return next();
    });
  return <Result>(request: IncomingMessage, response: ServerResponse, next: () => Result) =>
    (exposure.starting?.then(() => handle(request, response, next)) ?? handle(request, response, next)) as Result;
}

/** Where a response can be held back. */
interface Gate {
  onOutput(listener: () => void): void;
  holdUntil(work: Promise<void>): void;
}

/** The request's scope ends with its response. A client that hangs up ends nothing: the handler goes on. */
export function endWithResponse({ scope: { ending } }: Frame, response: ServerResponse, gate?: Gate): void {
  if (ending === undefined) return;
  ending.owner = {
    isOver: () => response.writableEnded,
    onFirstRepeat() {
      gate?.onOutput(() => gate.holdUntil(ending.flush()!));
      response.once('close', () => void (gate && response.writableEnded ? undefined : ending.flush()));
    },
  };
}

/** A body's events come from the connection, outside the scope, and many parsers go on from within them. */
export function emitInScope(request: IncomingMessage): void {
  const frame = currentFrame()!;
  const emit = request.emit.bind(request) as (...args: unknown[]) => boolean;
  request.emit = (...args: unknown[]) =>
    currentFrame()?.scope === frame.scope ? emit(...args) : runInFrame(frame, () => emit(...args));
}
