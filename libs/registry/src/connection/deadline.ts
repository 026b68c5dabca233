import { afterListening } from '@keytracker/core';

class DeadlineError extends Error {
  constructor(milliseconds: number) {
    super(`no answer within ${milliseconds} ms`);
  }
}

/** Rejects where `work` has not settled in time, not counting a busy event loop. It is for the caller to stop the work. */
export function withDeadline<T>(milliseconds: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = afterListening(milliseconds, () => reject(new DeadlineError(milliseconds)));
    void work.then(resolve, reject).then(cancel);
  });
}
