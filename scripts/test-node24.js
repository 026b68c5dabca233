// Runs the suite's core on Node 24, whose AsyncLocalStorage is built differently. Arguments go to Jest.
import { ensureInstalled } from './lib/install.js';
import { ensureNode24, NODE_24 } from './lib/node24.js';
import { run } from './lib/workspace.js';

/** Core's unit tests, and the suites that lean on a scope following its request. */
const CORE = [
  'libs/core/',
  'test/client/(own-invalidations|single-flight|stamps|tagging)',
  'test/cache-manager/unscoped',
  'test/nest/scope',
];

ensureInstalled();
const node = ensureNode24();

const args = process.argv.slice(2);
const paths = args.some((arg) => !arg.startsWith('-')) ? [] : CORE;
const jest = ['--experimental-vm-modules', '--disable-warning=ExperimentalWarning', 'node_modules/jest/bin/jest.js'];
console.error(`Running on Node ${NODE_24}`);
process.exitCode = run(node, [...jest, ...paths, ...args]);
