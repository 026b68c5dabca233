import { expect, test } from '@jest/globals';
import { hold, useOperations } from '../operations/setup.js';
import { simpleRule } from '../rules/examples.js';
import { Book, User } from '../support/organization.js';
import { useCli } from './harness.js';

const t = useOperations();
const cli = useCli(t.organization);

test('a pattern or an argument with a slip is refused, and one that is meant can be written', async () => {
  const cache = await t.open();
  await hold(cache, User(42), '/users/42');
  await cache.set('"quoted"\r', 'value');
  for (const [keys, cause] of [
    ['/users/*\r', 'carriage return'],
    ["'/users/*'", 'starts with a quote'],
    ['/users/*"', 'ends with a quote'],
    ['“/users/*”', 'curly quote'],
    ['\uFEFF/users/*', 'byte-order mark'],
    ['/users/* ', 'ends with a space'],
    ['/users/*, /books/*', 'is read as one'],
    ['C:/Program Files/Git/users/*', 'MSYS_NO_PATHCONV'],
    ['', 'is empty'],
  ]) {
    await expect(t.operations.invalidate({ keys })).rejects.toThrow(cause);
    await expect(t.operations.searchKeys({ patterns: [keys] })).rejects.toThrow(cause);
  }
  for (const ref of [{ tracker: 'T', args: ['a\r'] }, { tracker: "T('a')" }, { tracker: 'T(a)\r' }]) {
    await expect(t.operations.invalidate({ ...ref, unlisted: true })).rejects.toThrow(/\(U\+00(0D|27)\)/);
  }
  const meant = await t.operations.preview({ tracker: 'T("a\\r")', unlisted: true });
  expect(meant.targets).toEqual(['T("a\\r")']);

  const refused = await cli.run('invalidate', '--keys', '/users/*\r');
  expect(refused).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining('holds a carriage return') });
  expect(await cache.get('/users/42')).toBe('value');
  expect((await cli.run('invalidate', '--keys', '/users/*', '--keys', '\\"quoted\\"\\\r')).code).toBe(0);
  expect([await cache.has('/users/42'), await cache.has('"quoted"\r')]).toEqual([false, false]);
});

test('an extension counts in any letter case', async () => {
  await t.open();
  const text = JSON.stringify({ rules: [simpleRule('a')] });
  cli.write({ 'cases/a.yaml': text, 'cases/B.YAML': text, 'cases/C.Yml': text, 'cases/d.txt': text });
  const found = async (...globs: string[]) =>
    (await cli.json('rules', 'check', ...globs)).files.map(({ file }) => file);
  expect(await Promise.all([found('cases'), found('cases/*.yaml'), found('cases/*.{yaml,yml}', '!**/*.yaml')])).toEqual(
    [['cases/B.YAML', 'cases/C.Yml', 'cases/a.yaml'], ['cases/B.YAML', 'cases/a.yaml'], ['cases/C.Yml']],
  );
});

test('a slip in a rules file fails the check, and is a warning elsewhere', async () => {
  await t.open();
  const text = 'rules:\n  - name: a\n    when: { path: /bid/:id }\n    invalidate: { key: k }\n';
  cli.write({ 'slip.yaml': text });
  const [check, tested, applied, sample] = await Promise.all([
    cli.run('rules', 'check', 'slip.yaml'),
    cli.run('rules', 'test', 'slip.yaml', '-r', '/bid/7'),
    cli.run('rules', 'apply', 'slip.yaml'),
    cli.run('rules', 'test', 'slip.yaml', '-r', '/bid/7\u200b'),
  ]);
  expect(check).toMatchObject({ code: 1, stdout: expect.stringMatching(/^slip.yaml:3:.*not a route/) });
  expect(tested).toMatchObject({ code: 0, stderr: expect.stringMatching(/^warning: slip.yaml:3:.*not a route/) });
  expect(applied).toMatchObject({ code: 0, stdout: expect.stringMatching(/version 1\n +warning: .*not a route/) });
  expect(sample).toMatchObject({ code: 2, stderr: expect.stringContaining('holds a zero-width space') });
  expect(await t.operations.checkRules(text)).toMatchObject({ valid: false, problems: [{ line: 3 }] });
});

test('a dry run refuses a request that is mistyped, rather than match nothing', async () => {
  const text = JSON.stringify({ rules: [simpleRule('a')] });
  const run = (request: object, app?: string) =>
    t.operations.testRules({ text, requests: [{ url: '/a/7', ...request }], app });
  expect(await run({ method: 'post', ip: '[::1]:80' }, 'books')).toMatchObject([{ fires: true }]);
  await expect(run({ method: 'POST ' })).rejects.toThrow('is not an HTTP method');
  await expect(run({ ip: '192.0.2' })).rejects.toThrow('ip must be an address');
  await expect(run({ url: '/a/7\r' })).rejects.toThrow('carriage return');
  await expect(run({}, '"books"')).rejects.toThrow('starts with a quote');
});

test('a tracker module that is not UTF-8 is named as such', async () => {
  await t.open({ trackers: [Book] });
  const module = `import { tracker } from './sdk.mjs';
    export const Book = tracker('Book', { params: [{ name: 'id', type: 'int' }] });
    export const Tags = tracker('Tags', { keys: ['/crème/*'] });`;
  const files = {
    'bom.mjs': `\uFEFF${module}`,
    'utf16.mjs': Buffer.from(`\uFEFF${module}`, 'utf16le'),
    'cp1252.mjs': Buffer.from(module, 'latin1'),
    'imports-utf16.mjs': "export * from './utf16.mjs';",
    'imports-cp1252.mjs': "export * from './cp1252.mjs';",
  };
  cli.write(files);
  expect(await Promise.all(Object.keys(files).map((file) => cli.run('check', file)))).toMatchObject([
    { code: 0 },
    { code: 1, stderr: expect.stringContaining('it is UTF-16') },
    { code: 1, stderr: expect.stringContaining('line 3 is not UTF-8') },
    { code: 1, stderr: expect.stringContaining('Is every module that it imports UTF-8?') },
    { code: 1, stderr: expect.stringContaining('Tags in imports-cp1252.mjs has a garbled character') },
  ]);
});
