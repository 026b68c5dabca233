// Prints `N passed, N failed` from a file that Jest's --json wrote.
import { existsSync, readFileSync } from 'node:fs';

const [file] = process.argv.slice(2);

if (existsSync(file)) {
  const results = JSON.parse(readFileSync(file, 'utf8'));
  // A suite that could not load has no tests to count, so it counts as one failure.
  const failed = results.numFailedTests + results.numRuntimeErrorTestSuites;
  const skipped = results.numPendingTests + results.numTodoTests;
  console.log(`${results.numPassedTests} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ''}`);
} else {
  console.error('Jest wrote no results.');
  process.exitCode = 1;
}
