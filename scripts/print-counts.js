// Prints `N passed, N failed`, summed over files that Jest's --json wrote.
import { existsSync, readFileSync } from 'node:fs';

const files = process.argv.slice(2);
const missing = files.filter((file) => !existsSync(file));

if (missing.length === 0) {
  const runs = files.map((file) => JSON.parse(readFileSync(file, 'utf8')));
  const sum = (field) => runs.reduce((total, results) => total + results[field], 0);
  // A suite that could not load has no tests to count, so it counts as one failure.
  const failed = sum('numFailedTests') + sum('numRuntimeErrorTestSuites');
  const skipped = sum('numPendingTests') + sum('numTodoTests');
  console.log(`${sum('numPassedTests')} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ''}`);
} else {
  console.error(`Jest wrote no results to ${missing.join(' or ')}.`);
  process.exitCode = 1;
}
