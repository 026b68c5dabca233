import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from '@jest/globals';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** A user's environment: without what the surrounding `npm test` and Nx have added. */
export const USER_ENV = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(NX_|KEYTRACKER_|FORCE_COLOR$|NODE_ENV$|npm_command$|npm_config_loglevel$)/.test(name),
  ),
);

export function attempt(cwd: string, [program, ...args]: string[], env = {}) {
  return new Promise<{ code: unknown; stdout: string; output: string }>((resolve) => {
    const options = {
      cwd,
      env: { ...USER_ENV, ...env },
      timeout: 540_000,
      killSignal: 'SIGKILL' as const,
      maxBuffer: 2 ** 26,
    };
    execFile(program, args, options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, output: stdout + stderr }),
    );
  });
}

/** Returns the standard output, or throws with all that the command printed. */
export async function succeed(cwd: string, command: string[], env = {}) {
  const { code, stdout, output } = await attempt(cwd, command, env);
  if (code !== 0) throw new Error(`${command.join(' ')} ended with ${code}:\n${output}`);
  return stdout;
}

/** A directory outside the checkout, removed after the file's tests. Call it outside tests and hooks. */
export function scratchDirectory() {
  const directory = realpathSync(mkdtempSync(join(tmpdir(), 'keytracker-scratch-')));
  afterAll(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** Copies what a commit of the working tree would hold. */
export async function copyWorkingTree(target: string, paths: string[] = []) {
  const listing = await succeed(ROOT, [
    'git',
    'ls-files',
    '-z',
    '--cached',
    '--others',
    '--exclude-standard',
    ...paths,
  ]);
  for (const file of listing.split('\0')) {
    if (file !== '' && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(target, file));
  }
}

export function link(path: string, target: string) {
  mkdirSync(dirname(path), { recursive: true });
  symlinkSync(target, path, 'junction');
}
