import { spawnSync } from 'node:child_process';

const CORES = { load: 0, server: 1 };

/**
 * Keeps this process's main thread on one core, where `taskset` can. Left to the scheduler, two copies of one server
 * differ by a tenth for as long as they run.
 */
export function keepToCoreOf(role: keyof typeof CORES): void {
  spawnSync('taskset', ['--cpu-list', '--pid', String(CORES[role]), String(process.pid)]);
}
