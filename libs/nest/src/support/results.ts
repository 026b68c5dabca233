import { type Frame, runInFrame } from '@keytracker/core';
import { isObservable, Observable } from 'rxjs';

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

/** An Observable, or a query builder, does its work only when the caller asks for its result: keep that in `frame`. */
export function continuedInFrame(frame: Frame | undefined, result: unknown): unknown {
  if (isObservable(result)) {
    return new Observable((subscriber) => runInFrame(frame, () => result.subscribe(subscriber)));
  }
  return isThenable(result) ? Promise.resolve(result).then((value) => continuedInFrame(frame, value)) : result;
}
