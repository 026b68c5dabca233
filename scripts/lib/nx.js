import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { constants, setPriority, tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT, runTool, toolPath } from './workspace.js';

const env = {
  // Left alone, Nx forces colours on its tasks even where the output is a log file.
  ...(process.stdout.isTTY ? {} : { FORCE_COLOR: '0' }),
  ...process.env,
  NX_DEFAULT_OUTPUT_STYLE: 'stream-without-prefixes',
  NX_INTERACTIVE: 'false',
};

/** Runs Nx with each task's output printed as it comes, and returns its exit code. */
export function nx(args) {
  return runTool('nx', 'nx', args, { env, stdio: ['ignore', 'inherit', 'inherit'] });
}

/** Starts Nx at the lowest priority. The function that comes back awaits it, prints its output and gives its code. */
export function nxWhenIdle(args) {
  const scratch = mkdtempSync(join(tmpdir(), 'keytracker-checks-'));
  const log = openSync(join(scratch, 'log'), 'w');
  const child = spawn(process.execPath, [toolPath('nx', 'nx'), ...args], {
    cwd: ROOT,
    env: {
      ...env,
      // Its own records, or the other run of Nx would wait on locks that a process without priority holds.
      NX_WORKSPACE_DATA_DIRECTORY: join(scratch, 'data'),
      // TypeScript's checker makes much short-lived garbage.
      NODE_OPTIONS: `--max-semi-space-size=128 ${env.NODE_OPTIONS ?? ''}`,
    },
    stdio: ['ignore', log, log],
  });
  closeSync(log);
  setPriority(child.pid, constants.priority.PRIORITY_LOW);
  const exited = once(child, 'exit');
  return async () => {
    const [code] = await exited;
    process.stdout.write(readFileSync(join(scratch, 'log')));
    rmSync(scratch, { recursive: true, force: true });
    return code ?? 1;
  };
}
