import { LONGEST_TIMER_MS } from '@keytracker/core';

/** After a pause or a blocked event loop, timers run before the answers that came meanwhile are read. */
const SECOND_CHANCE_MS = 50;

export class DeadlineError extends Error {
  constructor(milliseconds: number) {
    super(`no answer within ${milliseconds} ms`);
  }
}

/** Rejects where `work` has not settled in time. It is for the caller to stop the work. */
export function withDeadline<T>(milliseconds: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const expire = (): void => reject(new DeadlineError(milliseconds));
    const lastChance = (): void => void (timer = setTimeout(expire, SECOND_CHANCE_MS));
    let timer = setTimeout(lastChance, Math.min(milliseconds, LONGEST_TIMER_MS));
    void work.then(resolve, reject).then(() => clearTimeout(timer));
  });
}
