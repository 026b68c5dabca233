import { expect, test } from '@jest/globals';
import { hold, silentMember, useOperations } from '../operations/setup.js';
import { Book, eventually, User } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { useCli } from './harness.js';

const t = useOperations();
const { organization } = t;
const cli = useCli(organization);

test('nothing migrates unless asked, and the script for a DBA does what migrate does', async () => {
  expect(await cli.json('status')).toMatchObject({ code: 1, error: { code: 'not-migrated' } });
  expect(await organization.count(`pg_namespace where nspname = '${organization.schema}'`)).toBe(0);

  const { stdout: script } = await cli.run('migrate', '--sql');
  await organization.query(script);
  await organization.query(script);
  const cache = await t.open({ migrate: false });
  await cache.invalidate(User(1));
  await cache.close();

  await organization.query(`drop schema ${organization.schema} cascade`);
  await organization.query((await cli.run('migrate', '--sql', '--outbox')).stdout);
  const { applied } = await cli.json('migrate');
  expect(applied).toContain('0007-history');
  expect(applied).not.toContain('0001-outbox');
});

test('from a stale key to its invalidation', async () => {
  const cache = await t.open();
  await hold(cache, User(42), '/users/42');
  const [status, keys, dryRun, unknown, everything] = await Promise.all([
    cli.run('status'),
    cli.run('keys', 'User', '42'),
    cli.run('invalidate', 'User', '42', '--dry-run'),
    cli.run('invalidate', 'Usre', '42'),
    cli.run('invalidate', '--keys', '{*,a}'),
  ]);
  expect(status.stdout).toMatch(new RegExp(`books +\\S+:${process.pid} +current`));
  expect(keys).toMatchObject({ code: 0, stdout: 'books  /users/42\n' });
  expect(dryRun.stdout).toContain('User(42) in every app would hit 1 key.');
  expect(unknown).toMatchObject({ code: 1, stderr: expect.stringContaining("The nearest is 'User'") });
  expect(everything).toMatchObject({ code: 2, stderr: expect.stringContaining('--yes') });
  expect(await cache.get('/users/42')).toBe('value');

  const { code, stdout } = await cli.run('invalidate', 'User', '042', '--reason', 'renamed', '--actor', 'grace');
  expect(await cache.get('/users/42')).toBeUndefined();
  expect([code, stdout]).toEqual([0, expect.stringMatching(/^Invalidated User\(42\).*\n +confirmed +books /)]);
  expect((await cli.run('explain', '/users/42')).stdout).toMatch(/User\(42\) +by grace via cli .* waited .* renamed/);

  await cache.set('other', 1);
  expect(await cli.json('invalidate', '--keys', '*', '--app', 'books', '--yes')).toMatchObject({ apps: ['books'] });
  expect(await cache.get('other')).toBeUndefined();
});

test('a long wait shows progress, names who lost the lease, and can be left', async () => {
  await t.open();
  const id = await silentMember(organization, 50_000);
  const [patient, hasty] = [cli.start('invalidate', 'Book', '1'), cli.start('invalidate', 'Book', '2')];
  for (const { output } of [patient, hasty]) {
    await eventually(() => expect(output.stderr).toMatch(/Waiting for .*books \(far:7\)/));
  }
  hasty.child.kill('SIGINT');
  expect(await hasty.ended).toMatchObject({ code: 1, stderr: expect.stringContaining('It is committed') });
  await organization.query('update members set expires_at = now() where id = $1', [id]);
  expect(await patient.ended).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/lost its lease +books \(far:7\)/),
  });
});

test('control characters are escaped in text, and exact in JSON', async () => {
  const nasty = 'a\x1b[2J\n\x9b\u202e';
  const cache = await t.open();
  await cache.invalidate(Book(1), { reason: nasty });
  await hold(cache, Book(1), nasty);
  await organization.query(`select record_drift('books', $1)`, [JSON.stringify([{ key: nasty, trackers: [] }])]);
  for (const { stdout } of await Promise.all([
    cli.run('keys', 'Book(1)'),
    cli.run('explain', nasty),
    cli.run('drift'),
  ])) {
    expect(stdout).toContain(String.raw`a\x1b[2J\n\x9b\u202e`);
    expect(stdout.replaceAll('\n', '')).toMatch(/^[ -~]+$/);
  }
  const { stdout } = await cli.run('log', '--json');
  expect(stdout).toMatch(/^[ -~\n]+$/);
  expect(JSON.parse(stdout).entries[0].reason).toBe(nasty);
});

test('log --follow prints each once, and ends at Ctrl-C or when its reader goes', async () => {
  const cache = await t.open();
  await cache.invalidate(Book(1));
  const [follower, piped] = [cli.start('log', '--follow', '--json'), cli.start('log', '-f')];
  for (const { output } of [follower, piped]) await eventually(() => expect(output.stdout).toContain('Book(1)'));
  piped.child.stdout.destroy();
  await cache.invalidate([Book(2), Book(3)]);
  expect(await piped.ended).toMatchObject({ code: 0, stderr: '' });

  await eventually(() => expect(follower.output.stdout).toContain('Book(3)'));
  follower.child.kill('SIGINT');
  const { code, stdout } = await follower.ended;
  const lines = stdout.trim().split('\n');
  expect([code, ...lines.map((line) => JSON.parse(line).target)]).toEqual([0, 'Book(1)', 'Book(2)', 'Book(3)']);
});

test('log --follow rides out an outage, and misses nothing', async () => {
  const cache = await t.open();
  await cache.invalidate(Book(1));
  const proxy = await TcpProxy.launch(registryUrl());
  try {
    const { output } = cli.start('log', '--follow', '--registry', proxy.url);
    await eventually(() => expect(output.stdout).toContain('Book(1)'));
    proxy.cut();
    await eventually(() => expect(output.stderr).toContain('Trying again'));
    await cache.invalidate(Book(2));
    proxy.heal();
    await eventually(() => expect(output.stdout).toContain('Book(2)'));
  } finally {
    await proxy.dispose();
  }
});

test('console takes a token without printing it, and can be read-only', async () => {
  await t.operations.migrate();
  const token = 'a-token-that-was-given';
  const { child, output, ended } = cli.start('console', '--port', '0', '--token', token, '--read-only');
  const url = await eventually(() => /Console: (\S+)\n/.exec(output.stdout)![1]!);
  const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
  const read = await fetch(new URL('/api/status', url), { headers });
  const write = await fetch(new URL('/api/invalidate', url), { headers, method: 'POST', body: '{"keys":"k"}' });
  expect([read.status, write.status]).toEqual([200, 403]);
  child.kill('SIGTERM');
  expect(await ended).toEqual({ code: 0, stdout: expect.not.stringContaining(token), stderr: '' });
});

test('schedules, and sweep', async () => {
  await t.open();
  const { scheduleId, at } = await cli.json('invalidate', 'Book', '-5', '--at', '+2h');
  expect(Math.round((Date.parse(at) - Date.now()) / 600_000)).toBe(12);
  expect((await cli.run('schedule', 'list')).stdout).toMatch(new RegExp(`${scheduleId} .* Book\\(-5\\)`));
  expect((await cli.run('schedule', 'cancel', scheduleId)).code).toBe(0);
  const [again, sweep] = await Promise.all([cli.json('schedule', 'cancel', scheduleId), cli.run('sweep')]);
  expect(again).toMatchObject({ code: 1, error: { code: 'not-found' } });
  expect(sweep.stdout).toMatch(/^Pruned 0 entries.*\n +books +up to date/);
});

test('rules are checked, tested, and applied only if every file is valid', async () => {
  await t.open();
  const rule = (tracker: string) =>
    `rules:\n  - name: bid\n    when: { method: POST, path: '/bids/(\\d+)' }\n    invalidate: { tracker: ${tracker}, args: [$1] }\n`;
  cli.write({
    'rules/auction.rules.yaml': Buffer.from(`\ufeff${rule('Book')}`, 'utf16le'),
    'rules/[shop].yml': rule('Item'),
    'broken/bad.yaml': rule('Book').replace('when', 'wen'),
  });
  const [check, refused, missing, tested] = await Promise.all([
    cli.run('rules', 'check', 'rules/[shop].yml', 'broken'),
    cli.json('rules', 'apply', 'rules/*', 'broken/*'),
    cli.run('rules', 'check', 'rules/*', 'ruels/*'),
    cli.run('rules', 'test', 'rules/*.yaml', '-r', 'post /bids/7', '-r', '/bids/7'),
  ]);
  expect(check).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/valid\n +warning: .*Item\nbroken.bad.yaml:\d+:\d+: /),
  });
  expect(refused).toMatchObject({ code: 1, error: { code: 'invalid-rules' } });
  expect(missing).toMatchObject({ code: 1, stderr: expect.stringContaining("No file matches 'ruels/*'") });
  expect(tested.stdout).toMatch(/fires\n +tracker Book\(7\)\n\/bids\/7\n +No rule matches/);
  expect(await t.operations.ruleSets()).toEqual([]);

  expect((await cli.run('rules', 'apply', 'rules', '!**/*.yml')).stdout).toBe('auction: now at version 1\n');
  const [listed, inForce] = await Promise.all([
    cli.json('rules', 'list'),
    cli.json('rules', 'test', '-r', 'POST /bids/7'),
  ]);
  expect(listed.sets).toMatchObject([{ name: 'auction', text: rule('Book') }]);
  expect(inForce.outcomes).toMatchObject([{ set: 'auction', fires: true }]);
});

test('check fails on a change that would break a running app', async () => {
  await t.open({ trackers: [Book] });
  const module = (type: string) => `import { tracker } from '../../sdk.mjs';
    setInterval(() => {}, 1000);
    export const version = 2;
    export const Trackers = { Book: tracker('Book', { params: [{ name: 'id', type: '${type}' }] }) };`;
  cli.write({ 'same/a/b.trackers.mjs': module('int'), 'changed/a/b.trackers.mjs': module('uuid'), 'none.mjs': '' });
  const [same, changed, allowed, none] = await Promise.all([
    cli.run('check', 'same/**/*.trackers.mjs'),
    cli.run('check', 'changed/**/*.trackers.mjs'),
    cli.run('check', 'changed', '--allow', 'Book'),
    cli.run('check', 'none.mjs'),
  ]);
  expect([same.code, changed.code, allowed.code, none.code]).toEqual([0, 1, 0, 1]);
  expect(changed.stdout).toContain('Book(id: int) becomes Book(id: uuid) (run by books)');
  expect(none.stderr).toContain('No tracker is exported');
});

test('--text drops only the values that mention something, and the history says so', async () => {
  const cache = await t.open();
  await Promise.all([cache.set('/a', 'about SKU-42'), cache.set('/b', 'about SKU-7')]);
  const [bare, all, done] = await Promise.all(
    ['SKU-42', '*', '*SKU-42*'].map((text) => cli.run('invalidate', '--keys', '*', '--text', text)),
  );
  expect(bare).toMatchObject({ code: 2, stderr: expect.stringContaining('put * at both ends') });
  expect(all).toMatchObject({ code: 2, stderr: expect.stringContaining('--yes') });
  expect(done.stdout).toContain('Invalidated * with the text *SKU-42* in every app');
  expect(await cache.getMany(['/a', '/b'])).toEqual([undefined, 'about SKU-7']);
  expect((await cli.run('log')).stdout).toContain('text ["*SKU-42*"]');
});
