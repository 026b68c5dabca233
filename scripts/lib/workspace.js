import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export function readJson(...path) {
  return JSON.parse(readFileSync(join(ROOT, ...path), 'utf8'));
}

/** Runs a program in the root of the checkout, and returns its exit code. */
export function run(program, args, options = {}) {
  const { status, error } = spawnSync(program, args, { cwd: ROOT, stdio: 'inherit', ...options });
  if (error) throw new Error(`Could not run ${program}: ${error.message}`);
  return status ?? 1;
}

/** The script behind a command that an installed package provides. */
export function toolPath(name, command) {
  return join(ROOT, 'node_modules', name, readJson('node_modules', name, 'package.json').bin[command]);
}

/** Runs such a command, and returns its exit code. */
export function runTool(name, command, args, options) {
  return run(process.execPath, [toolPath(name, command), ...args], options);
}

export function exitUnlessZero(code) {
  if (code !== 0) process.exit(code);
}
