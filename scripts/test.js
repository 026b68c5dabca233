import { ensureInstalled } from './lib/install.js';
import { nx } from './lib/nx.js';

const jestArgs = process.argv.slice(2);
const results = process.env.KEYTRACKER_TEST_RESULTS;
const report = results ? ['--json', `--outputFile=${results}`] : [];

ensureInstalled();
// The checks end before Jest begins, so that they take no time from the fault tests.
const checks = jestArgs.length > 0 ? 0 : nx(['run-many', '-p', 'workspace', '-t', 'format', 'lint', 'typecheck']);
const tests = nx(['run', 'workspace:test', '--', ...jestArgs, ...report]);

if (checks !== 0) console.error('Formatting, lint or types failed: see the output before the tests.');
process.exitCode = checks || tests;
