import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, test } from '@jest/globals';
import { buildSync } from 'esbuild';
import { eventually, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';

const organization = useOrganization();
const directory = mkdtempSync(join(tmpdir(), 'keytracker-goodbye-'));
const children: ReturnType<typeof spawn>[] = [];
beforeAll(() => {
  const outfile = join(directory, 'sdk.cjs');
  buildSync({ entryPoints: ['libs/keytracker/src/index.ts'], outfile, bundle: true, platform: 'node' });
});
afterEach(() => children.splice(0).forEach((child) => child.kill('SIGKILL')));
afterAll(() => rmSync(directory, { recursive: true, force: true }));

/** Its lease would outlast the test. `then` runs once it has joined, and `onInput` on a line from the test. */
async function start(then: string, onInput = '') {
  const options = { app: 'books', registry: registryUrl(), schema: organization.schema, lease: '1h' };
  const program = `require('./sdk.cjs').createKeyTracker(${JSON.stringify(options)}).then((cache) => {
    ${then};
    process.stdin.on('data', () => { ${onInput} });
    console.log('ready');
  })`;
  const child = spawn(process.execPath, ['-e', program], { cwd: directory, stdio: ['pipe', 'pipe', 'ignore'] });
  children.push(child);
  const ended = once(child, 'exit');
  await once(child.stdout, 'data');
  expect(await leases()).toBe(1);
  return { child, ended };
}

const leases = () => organization.count('members where expires_at > now()');
const LATER = '() => setTimeout(() => process.exit(7), 200)';

test.each<[string, string, string | undefined, NodeJS.Signals | undefined, unknown[]]>([
  ['process.exit()', '', 'process.exit(3)', undefined, [3, null]],
  ['an uncaught error', '', 'throw new Error()', undefined, [1, null]],
  ['SIGTERM', '', undefined, 'SIGTERM', [null, 'SIGTERM']],
  ['SIGINT', '', undefined, 'SIGINT', [null, 'SIGINT']],
  ["the app's own handler", `process.once('SIGTERM', ${LATER})`, undefined, 'SIGTERM', [7, null]],
  ['one that runs before ours', `process.prependOnceListener('SIGTERM', ${LATER})`, undefined, 'SIGTERM', [7, null]],
  [
    'one that ends the process only where it is the last, as signal-exit does',
    `process.on('SIGTERM', function last() {
      if (process.listenerCount('SIGTERM') === 1) process.off('SIGTERM', last).kill(process.pid, 'SIGTERM');
    })`,
    undefined,
    'SIGTERM',
    [null, 'SIGTERM'],
  ],
  [
    'one that sends the signal again later, as Nest does',
    `process.once('SIGTERM', () => setTimeout(() => process.kill(process.pid, 'SIGTERM'), 200))`,
    undefined,
    'SIGTERM',
    [null, 'SIGTERM'],
  ],
])('a process that ends by %s gives its lease up, and ends as it would have', async (_, then, last, signal, end) => {
  const { child, ended } = await start(then, last);
  if (signal) child.kill(signal);
  else child.stdin.write('\n');
  expect(await ended).toEqual(end);
  await eventually(async () => expect(await leases()).toBe(0));
});

test('one that lives on has stopped serving by then, and joins again', async () => {
  const { child } = await start(`process.on('SIGHUP', () => console.log(String(cache.stats().lease.held)))`);
  const [{ turn }] = await organization.query('select turn from members');
  child.kill('SIGHUP');
  expect(String((await once(child.stdout, 'data'))[0])).toBe('false\n');
  await eventually(async () => expect(await organization.count(`members where turn > ${turn} + 1`)).toBe(1));
  expect(await leases()).toBe(1);
});

test('a message that arrives late undoes no later one', async () => {
  await organization.open().then((cache) => cache.close());
  const id = '00000000-0000-4000-8000-000000000001';
  const beat = (turn: number) =>
    organization.query(`select beat($1, 'books', 'far', 7, 15000, $2, null, null, '{}', 0, 0, 9, 9)`, [id, turn]);
  const giveUp = (turn: number) => organization.query('select give_up($1, $2, true)', [id, turn]);
  await beat(1);
  await giveUp(3);
  expect([(await beat(2))[0].beat.granted, await leases()]).toEqual([null, 0]);
  await beat(4);
  await giveUp(3);
  expect(await leases()).toBe(1);
});
