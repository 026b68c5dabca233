import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { expect, test } from '@jest/globals';
import { attempt, ROOT, scratchDirectory } from './shell.js';

const scratch = scratchDirectory();

const LOCKED = {
  '': {},
  'node_modules/a': { version: '2.0.0' },
  'node_modules/b': { version: '1.0.0', optional: true },
};
const FINISHED = { 'node_modules/.package-lock.json': {} };

/** Runs `ensureInstalled` in a checkout that holds `files`, with an npm that only records its arguments. */
async function ensureInstalled(files: Record<string, object>, npmExitCode = 0) {
  const checkout = mkdtempSync(join(scratch, 'checkout-'));
  cpSync(join(ROOT, 'scripts'), join(checkout, 'scripts'), { recursive: true });
  const all = { 'package.json': { type: 'module' }, 'package-lock.json': { packages: LOCKED }, ...files };
  for (const [file, json] of Object.entries(all)) {
    mkdirSync(dirname(join(checkout, file)), { recursive: true });
    writeFileSync(join(checkout, file), JSON.stringify(json));
  }
  writeFileSync(join(checkout, 'npm'), `#!/bin/sh\necho "$@" > calls\nexit ${npmExitCode}\n`, { mode: 0o755 });

  const program = "import('./scripts/lib/install.js').then((module) => module.ensureInstalled())";
  const { code } = await attempt(checkout, ['node', '-e', program], { PATH: checkout + delimiter + process.env.PATH });
  const calls = join(checkout, 'calls');
  return { code, npm: existsSync(calls) ? readFileSync(calls, 'utf8') : undefined };
}

test.each([
  ['is missing', {}],
  ['lacks a package', FINISHED],
  ['holds an older version', { ...FINISHED, 'node_modules/a/package.json': { version: '1.0.0' } }],
  ['is from an interrupted install', { 'node_modules/a/package.json': { version: '2.0.0' } }],
])('installs, with the development tools, where node_modules %s', async (_state, files) => {
  expect(await ensureInstalled(files)).toEqual({ code: 0, npm: expect.stringMatching(/^ci --include=dev /) });
});

test("leaves node_modules alone where only another platform's package is absent", async () => {
  const files = { ...FINISHED, 'node_modules/a/package.json': { version: '2.0.0' } };
  expect(await ensureInstalled(files)).toEqual({ code: 0, npm: undefined });
});

test('stops where the install fails', async () => {
  expect((await ensureInstalled({}, 7)).code).toBe(7);
});

test('the lockfile names no registry host, and every install script in it is allowed or denied', () => {
  const read = (file: string) => JSON.parse(readFileSync(join(ROOT, file), 'utf8'));
  const packages = Object.entries<any>(read('package-lock.json').packages).filter(([path]) => path !== '');
  const { allowScripts } = read('package.json');

  expect(packages.filter(([, { resolved }]) => resolved !== undefined)).toEqual([]);
  const scripted = packages
    .filter(([, entry]) => entry.hasInstallScript)
    .map(([path]) => path.split('node_modules/').pop());
  expect(Object.keys(allowScripts)).toEqual(expect.arrayContaining(scripted));
});
