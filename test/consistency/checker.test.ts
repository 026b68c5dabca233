import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { bundle } from '../../apps/consistency/bundle.js';
import { parseOptions } from '../../apps/consistency/src/options.js';
import { FAULT_NAMES } from '../../apps/consistency/src/run/faults.js';
import { scheduleOf } from '../../apps/consistency/src/run/schedule.js';
import { eventually } from '../support/organization.js';
import { describeWithRedis } from '../support/redis-server.js';

const RUN_TIMEOUT_MS = 300_000;

let scratch: string;
let stop = async () => {};
beforeEach(() => {
  scratch = mkdtempSync(join(tmpdir(), 'checker-'));
  // Postgres runs under another account where the tests run as root.
  chmodSync(scratch, 0o755);
});
afterEach(async () => {
  await stop();
  rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
});

/** `ended` waits for the output to close, and so for the workers too, which share it. */
function launch(...args: string[]) {
  const child = spawn(process.execPath, ['apps/consistency/run.js', ...args], {
    env: { ...process.env, TMPDIR: scratch },
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const ended = once(child, 'close').then(([code]) => ({ code, output }));
  stop = async () => void (child.kill(), await ended);
  return { child, ended, output: () => output };
}

describeWithRedis('the consistency checker', () => {
  test(
    'finds no stale read and no leak under every fault',
    async () => {
      const { code, output } = await launch('--seed', '1').ended;
      expect(output).toContain('PASSED: no stale read and no leak (seed 1)');
      expect(code).toBe(0);
      for (const name of FAULT_NAMES)
        expect(output).toMatch(new RegExp(`reads {2}${name}\\b|Skipping the fault ${name}`));
      expect(readdirSync(scratch)).toEqual([]);
    },
    RUN_TIMEOUT_MS,
  );

  // Each stops at its first stale read, so the duration only bounds a run that finds none.
  test.each([
    ['stamp', 'none'],
    ['lease', 'cut,pause'],
    ['wait', 'silence'],
    ['interest', 'none'],
    ['goodbye', 'goodbye'],
    ['epoch', 'registry-restore'],
  ])(
    'finds one without the %s',
    async (safeguard, faults) => {
      const { code, output } = await launch(
        '--without',
        safeguard,
        '--faults',
        faults,
        '--seed',
        '1',
        '--duration',
        '2m',
      ).ended;
      expect(output).toMatch(/^Stale read of [^]*^FAILED: [1-9][\d,]* stale reads and 0 leaks \(seed 1\)/m);
      expect(code).toBe(1);
    },
    RUN_TIMEOUT_MS,
  );

  test(
    'leaves no process or file after Ctrl-C',
    async () => {
      const { child, ended, output } = launch('--faults', 'pause', '--duration', '2m');
      await eventually(() => expect(output()).toContain('pause of'), RUN_TIMEOUT_MS);
      expect(readdirSync(scratch)).not.toEqual([]);
      child.kill('SIGINT');
      expect(await ended).toEqual({ code: 130, output: expect.not.stringMatching(/error/i) });
      await eventually(() => expect(readdirSync(scratch)).toEqual([]));
    },
    RUN_TIMEOUT_MS,
  );
});

test.each([
  [['--released', '--without', 'lease'], '--released and --without do not go together'],
  [['--faults', 'pause,flood'], 'got "flood"'],
  [['--reads', 'many'], '--reads must be a whole number'],
])('the checker refuses %j', (args, message) => {
  expect(() => parseOptions(args, ['lease'])).toThrow(message);
});

test('a refusal ends the checker with code 3', async () => {
  const output = expect.stringContaining(
    '--without must be one of stamp, lease, wait, interest, goodbye, epoch; got "luck"',
  );
  expect(await launch('--without', 'luck').ended).toEqual({ code: 3, output });
});

test.each([
  ['libs/core/src/log/lease.ts', 'text that is not there'],
  ['apps/consistency/src/main.ts', 'function main'],
])('a patch of %s that would change nothing is an error', async (file, find) => {
  await expect(bundle('clock', scratch, { patch: { file, find, replace: '' } })).rejects.toThrow('no longer applies');
});

test('the seed decides the schedule, and each round has every fault once', () => {
  const round = (seed: number) => {
    const strikes = [];
    for (const step of scheduleOf(seed, FAULT_NAMES)) if (strikes.push(...step) >= FAULT_NAMES.length) break;
    return strikes;
  };
  expect(round(7)).toEqual(round(7));
  expect(round(7)).not.toEqual(round(8));
  expect(
    round(7)
      .map(({ name }) => name)
      .sort(),
  ).toEqual([...FAULT_NAMES].sort());
});
