import { parseArgs } from 'node:util';
import { type Check, checksOf } from './checks.js';
import { FULL, QUICK } from './scenarios.js';
import { Verifier } from './verifier.js';

const USAGE = `npm run model                     the quick scenarios
npm run model -- --full           all scenarios
npm run model -- --trace <check>  the shortest way to what one check finds`;

/** Returns the exit code: 0 where every check found what it should, and otherwise 1. */
export async function main(args: string[], source: string): Promise<number> {
  const options = { full: { type: 'boolean' }, trace: { type: 'string' }, help: { type: 'boolean' } } as const;
  const { full, trace, help } = parseArgs({ args, options }).values;
  if (help) {
    console.log(USAGE);
    return 0;
  }
  const checks = (full || trace !== undefined ? FULL : QUICK).flatMap(checksOf);
  if (trace === undefined) return runAll(checks, source);
  const check = checks.find(({ name }) => name === trace);
  if (check === undefined) {
    throw new Error(`No check is named "${trace}". There are:\n${checks.map(({ name }) => name).join('\n')}`);
  }
  return printTrace(check, source);
}

async function runAll(checks: readonly Check[], source: string): Promise<number> {
  const verifier = await Verifier.compile(source);
  const width = Math.max(...checks.map(({ name }) => name.length));
  let failures = 0;
  for (const check of checks) {
    const { found, states } = await verifier.search(check);
    const passed = found === check.expected;
    const count = states.toLocaleString('en-US').padStart(10);
    console.log(`${passed ? 'ok    ' : 'FAILED'} ${check.name.padEnd(width)} ${count} states, found: ${found}`);
    if (passed) continue;
    failures++;
    if (found === 'nothing') continue;
    for (const step of await verifier.steps(check)) console.log(`         ${step}`);
    console.log(`       For a shorter way: npm run model -- --trace ${check.name}`);
  }
  console.log(`${checks.length - failures} of ${checks.length} checks found what they should.`);
  return failures === 0 ? 0 : 1;
}

async function printTrace(check: Check, source: string): Promise<number> {
  // Breadth first is slower, but its trail has no idle steps.
  const verifier = await Verifier.compile(source, ['-DBFS']);
  const { found } = await verifier.search(check);
  if (found !== 'nothing') console.log((await verifier.steps(check)).join('\n'));
  console.log(`Found: ${found}`);
  return found === check.expected ? 0 : 1;
}
