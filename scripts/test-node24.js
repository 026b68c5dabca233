// Runs the suite's core on Node 24, whose AsyncLocalStorage is built differently. Arguments go to Jest.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ensureInstalled } from './lib/install.js';
import { exitUnlessZero, readJson, ROOT, run } from './lib/workspace.js';

/** Core's unit tests, and the suites that lean on a scope following its request. */
const CORE = [
  'libs/core/',
  'test/client/(own-invalidations|single-flight|stamps|tagging)',
  'test/cache-manager/unscoped',
  'test/nest/scope',
];
const HOME = 'test/compatibility/node24';
const windows = process.platform === 'win32';
const node = join(ROOT, HOME, 'node_modules/node/bin', windows ? 'node.exe' : 'node');

const { version } = readJson(HOME, 'package-lock.json').packages['node_modules/node'];
const isInstalled = () => existsSync(node) && readJson(HOME, 'node_modules/node/package.json').version === version;

ensureInstalled();
if (!isInstalled()) {
  exitUnlessZero(run('npm', ['ci', '--no-audit', '--no-fund'], { cwd: join(ROOT, HOME), shell: windows }));
}

const args = process.argv.slice(2);
const paths = args.some((arg) => !arg.startsWith('-')) ? [] : CORE;
const jest = ['--experimental-vm-modules', '--disable-warning=ExperimentalWarning', 'node_modules/jest/bin/jest.js'];
console.error(`Running on Node ${version}`);
process.exitCode = run(node, [...jest, ...paths, ...args]);
