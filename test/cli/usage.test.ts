import { expect, test } from '@jest/globals';
import { PassThrough } from 'node:stream';
import { Terminal } from '../../apps/cli/src/output/terminal.js';
import { run } from '../../apps/cli/src/program.js';
import { queryAt } from '../faults/fleet.js';
import { eventually } from '../support/organization.js';
import { freePort } from '../support/ports.js';
import { registryUrl } from '../support/postgres.js';
import { useCli } from './harness.js';

const cli = useCli();

/** In this process, where dozens of runs cost nothing. */
async function help(path: string[]) {
  const out = new PassThrough();
  expect(await run([...path, '--help'], new Terminal(out as any, new PassThrough() as any))).toBe(0);
  return String(out.read());
}

test('every command has help with an example of itself, and --json', async () => {
  const paths: string[][] = [[]];
  for (const path of paths) {
    const text = await help(path);
    expect(text).toMatch(new RegExp(`Examples?:\n  keytracker ${path.join(' ')}`));
    expect(text).toContain('--json');
    const commands = /Commands:\n(.*?)\n\n/s.exec(text)?.[1] ?? '';
    for (const [, name] of commands.matchAll(/^ {2}(?!help)([\w-]+)/gm)) paths.push([...path, name!]);
  }
  expect(paths).toHaveLength(30);
  expect(await cli.run('--help')).toMatchObject({ code: 0, stdout: expect.stringContaining('Exit codes'), stderr: '' });
});

test.each([
  [[], 'name a command'],
  [['stauts'], 'Did you mean status?'],
  [['status'], 'KEYTRACKER_URL'],
  [['invalidate', '--keys', '/a', '/b'], 'Quote a pattern'],
  [['log', '--limit', '0'], 'from 1 to 1000'],
])('%j is wrong usage', async (args, message) => {
  expect(await cli.run(...args)).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
});

test('an error in parsing is JSON too', async () => {
  expect(await cli.json('invalidate', '--mode', 'deep')).toMatchObject({ code: 2, error: { code: 'usage' } });
});

test('no error shows a password', async () => {
  const password = `hunter2${'x'.repeat(100)}`;
  const wrong = Object.assign(new URL(registryUrl()), { password }).href;
  const down = `postgres://ada:${password}@127.0.0.1:${await freePort()}/db`;
  const results = await Promise.all([
    cli.run('status', '--registry', wrong),
    cli.run('status', '--registry', down, '--json'),
    cli.run('status', `--registy=${down}`),
    cli.run('status', '--registry', down.replace('xx', '/#')),
    cli.run('keys', down, '--registry', down),
  ]);
  expect(results.map(({ code }) => code)).toEqual([1, 1, 2, 2, 2]);
  expect(results[0].stderr).toContain('password authentication failed');
  expect(JSON.parse(results[1].stdout).error.code).toBe('unavailable');
  expect(JSON.stringify(results)).not.toContain('hunter2');
});

test('dev serves the console, stops at Ctrl-C, keeps its data, and repairs it', async () => {
  const session = async (work: (link: any) => Promise<void>) => {
    const dev = cli.start('dev', '--json', '--port', '0', '--registry-port', '0');
    const link = await eventually(() => JSON.parse(dev.output.stdout), 40_000);
    await work(link);
    dev.child.kill('SIGINT');
    expect((await dev.ended).code).toBe(0);
    return link;
  };
  const { registry } = await session(async (link) => {
    expect((await cli.run('invalidate', '--keys', '/kept', '--registry', link.registry)).code).toBe(0);
  });
  expect(await cli.json('status', '--registry', registry)).toMatchObject({ code: 1, error: { code: 'unavailable' } });
  await session(async ({ url, token, registry }) => {
    const response = await fetch(new URL('/api/history', url), { headers: { authorization: `Bearer ${token}` } });
    expect(await response.text()).toContain('/kept');
    await queryAt(registry, 'drop table keytracker.migrations, keytracker.head');
  });
  await session(async (link) =>
    expect(await cli.json('status', '--registry', link.registry)).toMatchObject({ code: 0 }),
  );
});
