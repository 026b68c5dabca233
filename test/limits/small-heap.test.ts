import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, jest, test } from '@jest/globals';
import { buildSync } from 'esbuild';
import { SMALL_HEAP, useCli } from '../cli/harness.js';
import { eventually, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { DEAR, FILES, ORDINARY, REQUESTS } from './inputs.js';

jest.setTimeout(180_000);

const organization = useOrganization();
const cli = useCli(organization);

const widened = (target: object) => [{ fires: true, targets: [target], problems: [expect.stringMatching(/too dear/)] }];

test('the library', async () => {
  const directory = mkdtempSync(join(tmpdir(), 'keytracker-limits-'));
  try {
    const outfile = join(directory, 'main.cjs');
    buildSync({ entryPoints: ['test/limits/library-main.ts'], outfile, bundle: true, platform: 'node' });
    const args = [SMALL_HEAP, outfile, registryUrl(), organization.schema];
    const outcomes = JSON.parse((await promisify(execFile)(process.execPath, args, { timeout: 170_000 })).stdout);
    for (const [name, [, cause]] of Object.entries(FILES)) expect(outcomes[name]).toContain(cause);
    for (const [name, [, , target]] of Object.entries(REQUESTS)) expect(outcomes[name]).toMatchObject(widened(target));
    expect(outcomes).toMatchObject({
      deep: expect.stringMatching(/^LimitExceededError: value is nested deeper/),
      shared: expect.stringMatching(/^LimitExceededError: value is longer/),
      'deep in a rule': expect.stringContaining('value: unknown field'),
      'shared in a rule': expect.stringContaining('value: unknown field'),
    });
  } finally {
    rmSync(directory, { recursive: true });
  }
});

test('the command line', async () => {
  await organization.open();
  for (const [name, [text]] of Object.entries(FILES)) cli.write({ [`rules/${name}.yaml`]: text });
  cli.write({ 'rules/ordinary.yaml': ORDINARY });
  const { code, files } = await cli.json('rules', 'check', 'rules');
  const causes = Object.fromEntries(files.map(({ file, problems }) => [file, problems[0]?.cause ?? 'valid']));
  for (const [name, [, cause]] of Object.entries(FILES)) expect(causes[`rules/${name}.yaml`]).toContain(cause);
  expect([code, causes['rules/ordinary.yaml']]).toEqual([1, 'valid']);

  for (const [text, body, target] of Object.values(REQUESTS)) {
    cli.write({ 'dear.yaml': text });
    const { outcomes } = await cli.json('rules', 'test', 'dear.yaml', '-r', '/', '--body', JSON.stringify(body));
    expect(outcomes).toMatchObject(widened(target));
  }
});

test('a read-only console, which goes on serving', async () => {
  await organization.open();
  const running = cli.start('console', '--read-only', '--json', '--port', '0');
  const { url, token } = await eventually(() => JSON.parse(running.output.stdout));
  const post = async (path: string, body: unknown): Promise<any> => {
    const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
    const text = typeof body === 'string' ? body : JSON.stringify(body);
    return (await fetch(new URL(`/api/${path}`, url), { method: 'POST', headers, body: text })).json();
  };

  for (const [text, cause] of Object.values(FILES)) {
    expect((await post('rules/check', { text })).problems[0].cause).toContain(cause);
  }
  for (const [text, body, target] of Object.values(REQUESTS)) {
    expect(await post('rules/test', { text, requests: [{ url: '/', body }] })).toMatchObject(widened(target));
  }
  const [text, body] = DEAR;
  const { error } = await post('rules/test', { text, requests: Array(100).fill({ url: '/', body }) });
  expect(error).toMatchObject({ code: 'invalid-input', message: expect.stringContaining('too dear to try together') });

  const deep = `${'['.repeat(300_000)}${']'.repeat(300_000)}`;
  expect((await post('preview', `{"keys":"a","value":${deep}}`)).error.message).toContain('Unknown field "value"');
  expect((await post('preview', `{"keys":${deep}}`)).error.code).toBe('invalid-input');
  expect(await post('rules/test', { text: ORDINARY, requests: [{ url: '/', body: { a: 'aa' } }] })).toMatchObject([
    { fires: true, problems: [] },
  ]);
});
