import { execFile } from 'node:child_process';
import { expect, test } from '@jest/globals';
import { ROOT } from '../workspace/shell.js';

function differential(...args: string[]) {
  return new Promise((resolve) =>
    execFile(process.execPath, ['apps/differential/run.js', '--seed', '1', ...args], { cwd: ROOT }, (error, text) =>
      resolve({ code: error?.code ?? 0, text }),
    ),
  );
}

test('generated reads in three processes equal the database, and do not once writes stop waiting', async () => {
  const [whole, broken] = await Promise.all([differential('--rounds', '8'), differential('--without', 'wait')]);
  expect(whole).toEqual({ code: 0, text: expect.stringContaining('PASSED: no stale read in 4800') });
  expect(broken).toEqual({ code: 1, text: expect.stringContaining('FAILED: a stale read') });
}, 240_000);
