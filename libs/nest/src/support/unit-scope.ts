import { currentFrame, type KeyTracker } from '@keytracker/core';
import { finalize, isObservable } from 'rxjs';
import { continuedInFrame, isThenable } from './results.js';

const ENDED_BY_RESULT = { isOver: () => false };

/** Runs one message or job in a scope of its own, and with it the Observable that it may return. */
export function inFreshScope(cache: KeyTracker, work: () => unknown): unknown {
  return cache.run(() => {
    const frame = currentFrame()!;
    frame.scope.isUnit = true;
    const { ending } = frame.scope;
    if (ending === undefined) return continuedInFrame(frame, work());
    ending.owner = ENDED_BY_RESULT;
    const finish = (value: unknown): unknown => {
      if (!isObservable(value)) return ending.end()?.then(() => value) ?? value;
      const stream = value.pipe(finalize(() => void ending.end()));
      return ending.flush()?.then(() => stream) ?? stream;
    };
    const result = continuedInFrame(frame, work());
    if (isThenable(result)) {
      return result.then(finish, async (error: unknown) => {
        await ending.end();
        throw error;
      });
    }
    // A method that returns at once may have left work running, so its end is not known.
    return isObservable(result) ? result.pipe(finalize(() => void ending.end())) : result;
  });
}

/** A proxy, because Nest links the handlers of one event through their properties. */
export function scopedHandler<Handler extends (...args: unknown[]) => unknown>(
  cache: KeyTracker,
  handler: Handler,
): Handler {
  return new Proxy(handler, { apply: (...call) => inFreshScope(cache, () => Reflect.apply(...call)) });
}
