import { clearTimeout, setTimeout } from './time.js';

/** Timers fire at once past this. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

const STEPS = 20;
const LONGEST_STEP_MS = 250;

/**
 * Calls `expire` once this process has listened for `milliseconds`, unless the function that it returns is called
 * first. Time is counted in steps, so a pause or a blocked event loop is one step however long it lasts.
 */
export function afterListening(milliseconds: number, expire: () => void): () => void {
  const step = Math.min(Math.ceil(milliseconds / STEPS), LONGEST_STEP_MS);
  let left = milliseconds;
  const count = (): void => {
    left -= step;
    // Timers run before the answers that came meanwhile are read, so the last step is followed by one more turn.
    timer = setTimeout(left > 0 ? count : expire, Math.max(1, Math.min(step, left)));
  };
  let timer = setTimeout(count, step);
  return () => clearTimeout(timer);
}

/** The result of `work`, or `undefined` where it rejects or outlasts `milliseconds` of listening. It leaves no timer. */
export function atMost<T>(milliseconds: number, work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve) => {
    const finish = (result?: T): void => {
      cancel();
      resolve(result);
    };
    const cancel = afterListening(milliseconds, finish);
    work.then(finish, () => finish());
  });
}

export interface Deferred<T> {
  readonly promise: Promise<T>;
  readonly resolve: (value: T) => void;
  readonly reject: (error: unknown) => void;
}

export function deferred<T = void>(): Deferred<T> {
  let resolve!: (value: T) => void;
  let reject!: (error: unknown) => void;
  const promise = new Promise<T>((onValue, onError) => {
    resolve = onValue;
    reject = onError;
  });
  return { promise, resolve, reject };
}

export function chunked<T>(items: readonly T[], size: number): T[][] {
  const chunks: T[][] = [];
  for (let start = 0; start < items.length; start += size) chunks.push(items.slice(start, start + size));
  return chunks;
}
