import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeAll, expect, jest, test } from '@jest/globals';
import { attempt, link, ROOT, scratchDirectory, succeed, USER_ENV } from '../workspace/shell.js';

jest.setTimeout(240_000);

const scratch = scratchDirectory();
const started = [];

/** Every live process. A zombie has ended, and only waits for its parent to notice. */
function processes() {
  const lines = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,stat=,args='], { encoding: 'utf8' }).trim().split('\n');
  return lines
    .map((line) => line.trim().split(/\s+/))
    .filter(([, , state]) => !state.startsWith('Z'))
    .map(([pid, parent, , ...args]) => ({ pid: Number(pid), parent: Number(parent), command: args.join(' ') }));
}

function descendants(pid: number, all = processes()) {
  return all.filter(({ parent }) => parent === pid).flatMap((child) => [child, ...descendants(child.pid, all)]);
}

/** Those of the processes that still run after a generous wait. */
async function survivors(family) {
  const left = () => processes().filter(({ pid }) => family.some((member) => member.pid === pid));
  for (let turn = 0; turn < 400 && left().length > 0; turn++) await sleep(100);
  return left();
}

/** Starts the demo as a terminal would, in a process group of its own, and waits until it has printed `text`. */
async function startUntil(text: string, [program, ...args]: string[]) {
  const child = spawn(program, args, { cwd: ROOT, env: USER_ENV, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  started.push(child);
  const closed = once(child, 'close');
  let output = '';
  await new Promise<void>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (data) => (output += data).includes(text) && resolve());
    }
    closed.then(() => reject(new Error(`The demo ended early:\n${output}`)));
  });
  return { pid: child.pid, family: descendants(child.pid), closed, output: () => output };
}

afterEach(() => {
  for (const child of started.splice(0)) {
    if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, 'SIGKILL');
  }
});

beforeAll(async () => {
  await succeed(ROOT, ['node', 'scripts/build.js']);
  await succeed(ROOT, ['node', 'scripts/build-demo.js']);
});

const DEMO = ['node', 'apps/demo/dist/main.js'];

test('npm start -- --once plays every step and exits with 0', async () => {
  const { code, output } = await attempt(ROOT, ['npm', 'start', '--', '--once']);
  expect(output).toContain('12 of 12 steps held.');
  expect(output).not.toMatch(/✗|ERROR/);
  expect(code).toBe(0);
});

test('--once exits with 1, and names the stale read, where accounts forgets to invalidate', async () => {
  cpSync(join(ROOT, 'apps/demo/dist'), join(scratch, 'demo/dist'), { recursive: true });
  writeFileSync(join(scratch, 'demo/package.json'), '{ "type": "module" }');
  link(join(scratch, 'demo/node_modules'), join(ROOT, 'apps/demo/node_modules'));
  link(join(scratch, 'node_modules'), join(ROOT, 'node_modules'));
  const listener = join(scratch, 'demo/dist/accounts/users.listener.js');
  writeFileSync(listener, readFileSync(listener, 'utf8').replace('.invalidate()', ''));

  const { code, output } = await attempt(scratch, ['node', 'demo/dist/main.js', '--once']);
  expect(output).toContain('✗ library, with no sleep: expected Augusta, MISS, got Ada, HIT');
  expect(output).toContain('10 of 12 steps held.');
  expect(code).toBe(1);
});

test('npm start keeps serving, its curl lines work, and Ctrl-C leaves no process behind', async () => {
  const demo = await startUntil('Ctrl-C stops everything.', ['npm', 'start']);
  for (const name of ['accounts/main.js', 'library/main.js', 'bin/postgres']) {
    expect(demo.family).toContainEqual(expect.objectContaining({ command: expect.stringContaining(name) }));
  }

  const answers = [];
  for (const line of demo.output().match(/curl .*/g)) {
    answers.push(await succeed(ROOT, ['sh', '-c', `${line} --fail --noproxy 127.0.0.1`]));
  }
  expect(answers).toEqual([
    expect.stringMatching(/"name":"Augusta".*"HIT".*"HIT"/),
    expect.stringContaining('"name":"Grace"'),
    expect.stringMatching(/"name":"Grace".*"MISS"/),
    expect.stringContaining('{"app":"library","key":"/users/1"}'),
    expect.anything(),
    expect.stringMatching(/X-Cache: MISS/i),
  ]);

  const printed = demo.output();
  process.kill(-demo.pid, 'SIGINT');
  await demo.closed;
  expect(await survivors(demo.family)).toEqual([]);
  expect(demo.output().slice(printed.length).trim()).toBe('');
});

test('SIGINT to npm alone, in the middle of the story, leaves no process behind', async () => {
  const demo = await startUntil('2. Book(7)', ['npm', 'start']);
  process.kill(demo.pid, 'SIGINT');
  expect(await survivors(demo.family)).toEqual([]);
  const [code] = await demo.closed;
  // On a busy machine the story may have ended before the signal was sent.
  expect(code).toBe(demo.output().includes('steps held') ? 0 : 130);
});

test('the apps and Postgres end by themselves when the launcher is killed', async () => {
  const demo = await startUntil('2. Book(7)', DEMO);
  expect(demo.family.length).toBeGreaterThanOrEqual(3);
  process.kill(demo.pid, 'SIGKILL');
  expect(await survivors(demo.family)).toEqual([]);
});

test('an unknown option is refused', async () => {
  expect(await attempt(ROOT, [...DEMO, '--onec'])).toMatchObject({
    code: 2,
    output: expect.stringContaining('"--onec"'),
  });
});
