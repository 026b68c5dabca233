import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { median } from '../report/statistics.js';

/** Milliseconds on a clock that reads the same in every process. */
export function now(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

export function check(holds: boolean, problem: string): asserts holds {
  if (!holds) throw new Error(problem);
}

export async function until(what: string, holds: () => boolean | Promise<boolean>): Promise<void> {
  for (const deadline = now() + 60_000; !(await holds()); await sleep(2)) {
    check(now() < deadline, `Waited a minute for ${what}`);
  }
}

/** Repeats `step` for `ms` in each of `callers` loops. Gives the steps a second. */
export async function repeat(ms: number, callers: number, step: () => Promise<unknown>): Promise<number> {
  const start = now();
  let steps = 0;
  const loop = async (): Promise<void> => {
    for (let time = start, yieldedAt = start; time < start + ms; time = now()) {
      // Memory hits never leave the microtask queue, and would starve timers and sockets.
      if (callers === 1 && time - yieldedAt > 2) yieldedAt = await nextTurn().then(now);
      await step();
      steps++;
    }
  };
  await Promise.all(Array.from({ length: callers }, loop));
  return (steps * 1000) / (now() - start);
}

/** Calls `step` for each index below `count`, so many at once. */
export async function each(count: number, atOnce: number, step: (index: number) => Promise<unknown>): Promise<void> {
  for (let first = 0; first < count; first += atOnce) {
    await Promise.all(Array.from({ length: Math.min(atOnce, count - first) }, (_, offset) => step(first + offset)));
    await nextTurn();
  }
}

/** Starts `step` at a steady rate, however long each takes. Gives the steps that ended, a second. */
export async function pace(ms: number, perSecond: number, step: () => Promise<unknown>): Promise<number> {
  const start = now();
  const failures: unknown[] = [];
  let started = 0;
  let ended = 0;
  for (; now() < start + ms; await sleep(2)) {
    for (; started < (Math.min(now() - start, ms) * perSecond) / 1000; started++) {
      void step()
        .catch((error: unknown) => failures.push(error))
        .then(() => ended++);
    }
  }
  await until('paced work to end', () => ended === started);
  if (failures.length > 0) throw failures[0];
  return (ended * 1000) / (now() - start);
}

export async function timed(work: () => Promise<unknown>): Promise<number> {
  const start = now();
  await work();
  return now() - start;
}

/** Repeats `step` for `ms`, one at a time. Gives the median of its times. */
export async function medianTime(ms: number, step: () => Promise<unknown>): Promise<number> {
  const times: number[] = [];
  await repeat(ms, 1, async () => times.push(await timed(step)));
  return median(times);
}
