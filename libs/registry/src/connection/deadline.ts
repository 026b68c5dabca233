import { afterListening } from '@keytracker/core';

/** Rejects where `work` has not settled in time, not counting a busy event loop. It is for the caller to stop the work. */
export function withDeadline<T>(milliseconds: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = afterListening(milliseconds, () => reject(new Error(`no answer within ${milliseconds} ms`)));
    void work.then(resolve, reject).then(cancel);
  });
}
