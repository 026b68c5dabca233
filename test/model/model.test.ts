import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { checksOf } from '../../apps/model/src/checks.js';
import { FULL, QUICK } from '../../apps/model/src/scenarios.js';
import { type Search, Verifier } from '../../apps/model/src/verifier.js';
import { ROOT } from '../../scripts/lib/workspace.js';

const SOURCE = join(ROOT, 'apps/model/promela');
const SMALL: Search = { switches: { members: 1 } };

/** `describe`, where Spin can build a verifier. Elsewhere it skips and says so, or fails under KEYTRACKER_NO_SKIP=1. */
function describeWithSpin(name: string, body: () => void): void {
  const missing = [spawnSync('spin', ['-V']), spawnSync('gcc', ['--version'])].some(({ status }) => status !== 0);
  if (!missing) return describe(name, body);
  if (process.env.KEYTRACKER_NO_SKIP === '1') {
    return test(name, () => {
      throw new Error('spin or gcc is not installed, and KEYTRACKER_NO_SKIP=1 allows no skip');
    });
  }
  process.stderr.write(`Skipping "${name}": spin or gcc is not installed.\n`);
  describe.skip(name, body);
}

test('each safeguard of the model is taken out in a scenario, and is in the manual', () => {
  const settings = readFileSync(join(SOURCE, 'settings.pml'), 'utf8');
  const defined = [...settings.matchAll(/^#define without_(\w+) (\d+)$/gm)];
  const safeguards = FULL.flatMap((scenario) => scenario.safeguards);
  expect(defined.map(([, name]) => name).sort()).toEqual([...safeguards].sort());
  expect(new Set(defined.map(([, , number]) => number)).size).toBe(safeguards.length);
  const manual = readFileSync(join(ROOT, 'docs/internals/model.md'), 'utf8');
  expect(safeguards.filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
});

describeWithSpin('the model of the protocol', () => {
  let verifier: Verifier;
  beforeAll(async () => {
    verifier = await Verifier.compile(SOURCE);
  });
  afterAll(() => verifier?.close());

  for (const check of QUICK.flatMap(checksOf)) {
    test(`${check.name} finds: ${check.expected}`, async () => {
      expect((await verifier.search(check)).found).toBe(check.expected);
    });
  }

  test('tells the steps to a stale read', async () => {
    const search = { ...SMALL, without: 'wait' };
    await verifier.search(search);
    const steps = await verifier.steps(search);
    expect(steps).toContain('invalidate() resolves');
    expect(steps.at(-1)).toBe('Member 0 serves the entry');
  });

  test('refuses a name that the model does not know', async () => {
    await expect(verifier.search({ ...SMALL, without: 'luck' })).rejects.toThrow('does not define without_luck');
    await expect(verifier.search({ switches: { members: 1, floods: 1 } as any })).rejects.toThrow('not read "floods"');
  });

  test('refuses a search that reached its limit of depth', async () => {
    await expect(verifier.search(SMALL, 20)).rejects.toThrow('it reached its limit of depth');
  });

  test.each([
    ['-DMEMLIM=1', 'it ran out of memory'],
    ['-DBITSTATE', 'it kept hashes of states'],
  ])('refuses a search by a verifier built with %s', async (flag, why) => {
    const limited = await Verifier.compile(SOURCE, ['-O0', flag]);
    try {
      await expect(limited.search(SMALL)).rejects.toThrow(why);
    } finally {
      limited.close();
    }
  });
});
