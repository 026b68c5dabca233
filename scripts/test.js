import { ensureInstalled } from './lib/install.js';
import { nx, nxWhenIdle } from './lib/nx.js';

const jestArgs = process.argv.slice(2);
const results = process.env.KEYTRACKER_TEST_RESULTS;
const report = results ? ['--json', `--outputFile=${results}`] : [];

ensureInstalled();
// The checks take no time from the fault tests, and use the time that those spend waiting.
const checking =
  jestArgs.length === 0 && nxWhenIdle(['run-many', '-p', 'workspace', '-t', 'format', 'lint', 'typecheck']);
const tests = nx(['run', 'workspace:test', '--', ...jestArgs, ...report]);
const checks = checking ? await checking() : 0;

if (checks !== 0) console.error('Formatting, lint or types failed: see the output above.');
else if (tests !== 0) console.error('The build or the tests failed: see the output above.');
process.exitCode = checks || tests;
