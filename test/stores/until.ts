import { setTimeout as sleep } from 'node:timers/promises';

export async function until(condition: () => unknown, timeoutMs = 30_000): Promise<void> {
  for (const deadline = performance.now() + timeoutMs; !(await condition()); await sleep(20)) {
    if (performance.now() > deadline) throw new Error(`Still not true after ${timeoutMs} ms: ${condition}`);
  }
}
