import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { attempt, ROOT, scratchDirectory } from './shell.js';

const scratch = scratchDirectory();
const printCounts = (...files: string[]) => attempt(scratch, ['node', join(ROOT, 'scripts/print-counts.js'), ...files]);

test("CI's last line has Jest's counts, with a suite that cannot load as a failure", async () => {
  mkdirSync(join(scratch, '__tests__'));
  writeFileSync(join(scratch, 'package.json'), '{}');
  writeFileSync(join(scratch, '__tests__/broken.js'), "require('./absent');");
  writeFileSync(
    join(scratch, '__tests__/mixed.js'),
    "test.each([1, 2, 3, 4])('%i', (n) => expect(n).toBeLessThan(4)); test.skip('later', () => {});",
  );
  await attempt(scratch, [
    'node',
    join(ROOT, 'node_modules/jest/bin/jest.js'),
    '-i',
    '--json',
    '--outputFile=out.json',
  ]);

  expect((await printCounts('out.json')).stdout).toBe('3 passed, 2 failed, 1 skipped\n');
  expect((await printCounts('out.json', 'out.json')).stdout).toBe('6 passed, 4 failed, 2 skipped\n');
  expect(await printCounts('out.json', 'absent.json')).toMatchObject({ code: 1, stdout: '' });
});

test('without results it fails, and prints no counts', async () => {
  expect(await printCounts('absent.json')).toMatchObject({ code: 1, stdout: '' });
});
