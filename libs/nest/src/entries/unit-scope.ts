import { currentFrame, type KeyTracker } from '@keytracker/core';
import { continuedInFrame } from '../support/results.js';

/** Runs one message or job in a scope of its own, and with it the Observable that it may return. */
export function inFreshScope(cache: KeyTracker, work: () => unknown): unknown {
  return cache.run(() => {
    const frame = currentFrame()!;
    frame.scope.isUnit = true;
    return continuedInFrame(frame, work());
  });
}

/** A proxy, because Nest links the handlers of one event through their properties. */
export function scopedHandler<Handler extends (...args: unknown[]) => unknown>(
  cache: KeyTracker,
  handler: Handler,
): Handler {
  return new Proxy(handler, { apply: (...call) => inFreshScope(cache, () => Reflect.apply(...call)) });
}
