import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { exitUnlessZero, readJson, ROOT, run } from './workspace.js';

/** Runs `npm ci` where node_modules is missing or behind the lockfile. It uses nothing that needs installing. */
export function ensureInstalled() {
  if (isInstalled()) return;
  console.error('Installing dependencies with npm ci');
  // NODE_ENV=production would leave the tools out, and the options of an outer npm command are inherited.
  const args = ['ci', '--include=dev', '--include=optional', '--no-dry-run', '--no-audit', '--no-fund'];
  // The standard output may be the caller's result, as with `npm pack --json`.
  exitUnlessZero(run('npm', args, { stdio: ['ignore', 2, 2], shell: process.platform === 'win32' }));
}

function isInstalled() {
  // npm writes this file last, so an interrupted install lacks it.
  if (!existsSync(join(ROOT, 'node_modules/.package-lock.json'))) return false;
  return Object.entries(readJson('package-lock.json').packages).every(([path, { version, optional }]) => {
    if (path === '') return true;
    if (!existsSync(join(ROOT, path, 'package.json'))) return optional === true;
    return readJson(path, 'package.json').version === version;
  });
}
