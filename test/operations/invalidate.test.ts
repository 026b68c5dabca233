import { expect, test } from '@jest/globals';
import { param, tracker } from 'keytracker';
import { Book, eventually, present, User } from '../support/organization.js';
import { failureOf, hold, silentMember, useOperations } from './setup.js';

const t = useOperations();
const { organization } = t;

test('waits for a silent process, and names who confirmed and who lost its lease', async () => {
  const cache = await t.open();
  await hold(cache, User(42), '/users/42');
  const silent = await silentMember(organization, 2000);
  const receipt = await t.operations.invalidate({ tracker: 'User', args: ['042'], reason: 'renamed' });

  expect(await organization.count(`members where id = '${silent}' and expires_at > now()`)).toBe(0);
  expect(await cache.get('/users/42')).toBeUndefined();
  expect(receipt).toMatchObject({
    targets: ['User(42)'],
    confirmed: [{ app: 'books', pid: process.pid }],
    lostLease: [{ id: silent, host: 'far', pid: 7 }],
    left: [],
  });
  expect((await t.operations.history()).entries).toMatchObject([
    { actor: expect.stringMatching(/^ada \(/), reason: 'renamed', waitedMs: expect.any(Number) },
  ]);
  expect((await t.operations.status()).apps).toMatchObject([
    { processes: expect.arrayContaining([expect.objectContaining({ id: silent, state: 'lapsed', lag: 1 })]) },
  ]);
  expect(await organization.query('select distinct app from members union select name from apps')).toHaveLength(1);
});

test('after a new epoch it waits for the leases that the registry has forgotten', async () => {
  await t.operations.migrate();
  await silentMember(organization, 1500);
  await organization.query('delete from members; delete from epoch');
  await t.operations.invalidate({ keys: '/a' });
  expect(await organization.query('select inherited, is_settling() from epoch')).toEqual([
    { inherited: true, is_settling: false },
  ]);
});

test('takes every spelling that apps give a tracker, and refuses what would quietly hit nothing', async () => {
  const TextUser = tracker('User', { params: ['id'] });
  const Pair = tracker('Pair', { params: ['a', param.uuid('b')] });
  const [books, old] = [await t.open(), await t.open({ app: 'old', trackers: [TextUser, Pair] })];
  await hold(books, User(7), 'int');
  await hold(old, TextUser('07'), 'text');
  expect((await t.operations.invalidate({ tracker: 'User', args: ['07'] })).targets).toEqual(['User(07)', 'User(7)']);
  expect([await books.get('int'), await old.get('text')]).toEqual([undefined, undefined]);

  const { id } = Pair('a, "b")', crypto.randomUUID());
  expect((await t.operations.preview({ tracker: id })).targets).toEqual([id]);
  expect((await t.operations.preview({ tracker: 'Other(01)', unlisted: true })).targets).toEqual([
    'Other(01)',
    'Other(1)',
  ]);

  for (const [input, failure] of [
    [
      { tracker: 'Usre', args: ['1'] },
      { code: 'unknown-tracker', suggestion: 'User' },
    ],
    [
      { keys: 'k', apps: ['book'] },
      { code: 'unknown-app', suggestion: 'books' },
    ],
    [{ tracker: 'Book', args: ['x'] }, { message: expect.stringContaining('Book(id: int)') }],
    ...[
      { tracker: 'Book' },
      { tracker: 'Book(1,)' },
      { tracker: 'Book(1)', keys: 'k' },
      {},
      null,
      { keys: [] },
      { keys: 'k', apps: [] },
      { keys: 'k', app: 'books' },
      { keys: 'k', mode: 'deep' },
      { keys: '*', everything: 'no' },
      { keys: 'k', at: '2030-01-01T00:00' },
      { keys: 'k', at: '2030-02-30T00:00Z' },
    ].map((bad) => [bad, { code: 'invalid-input' }]),
  ] as any) {
    expect([input, await failureOf(t.operations.invalidate(input))]).toMatchObject([input, failure]);
  }
  expect(await organization.count('history')).toBe(2);
});

test('everything needs confirming, however it is spelled', async () => {
  const [books, users] = [await t.open(), await t.open({ app: 'users' })];
  for (const cache of [books, users]) await cache.set('k', 1);
  for (const keys of [
    '*',
    '***',
    '?*',
    '{a,*}',
    '*{,x}',
    '{/,[!/]}*',
    '!nothing',
    ['[a-z]*', '[!a-z]*'],
    ['/a', '*'],
  ]) {
    expect([keys, (await failureOf(t.operations.invalidate({ keys }))).code]).toEqual([keys, 'needs-confirmation']);
  }
  for (const keys of ['/books/*', '*:42', '\\*']) await t.operations.invalidate({ keys });
  expect(await books.get('k')).toBe(1);

  await t.operations.invalidate({ keys: '*', apps: ['users'], everything: true });
  expect([await books.get('k'), await users.get('k')]).toEqual([1, undefined]);
});

test('a preview counts what each mode then removes', async () => {
  const cache = await t.open();
  for (const id of [1, 2]) {
    await cache.run(() => cache.getOrSet(`/page/${id}`, () => cache.getOrSet(`/books/${id}`, () => id)));
  }
  await hold(cache, Book(9), '/books/10');
  expect(await t.operations.preview({ keys: '/books/1*', mode: 'reference' })).toMatchObject({
    keys: { value: 2, exact: true },
    derived: { value: 1, exact: true },
    sample: [{ key: '/books/1' }, { key: '/books/10' }],
  });
  const keys = ['/books/1', '/books/10', '/books/2', '/page/1', '/page/2'];
  expect(await present(cache, keys)).toEqual(keys);
  await t.operations.invalidate({ keys: '/books/1*', mode: 'reference' });
  expect(await present(cache, keys)).toEqual(['/books/2', '/page/2']);
});

test('schedules fire at their time, unless they are cancelled', async () => {
  const cache = await t.open();
  await hold(cache, Book(1), 'kept');
  await hold(cache, Book(2), 'dropped');
  const at = '2999-01-01T00:00:00.000Z';
  const first = await t.operations.invalidate({ tracker: 'Book(1)', at });
  await t.operations.invalidate({ tracker: 'Book(2)', at, reason: 'embargo' });
  await t.operations.cancelSchedule(first.scheduleId!);
  expect((await failureOf(t.operations.cancelSchedule(first.scheduleId!))).code).toBe('not-found');
  expect(await t.operations.schedules()).toMatchObject([{ at, due: false, targets: [{ target: 'Book(2)' }] }]);
  expect(await cache.get('dropped')).toBe('value');

  await organization.query('update schedules set due_at = now()');
  await eventually(async () => expect(await present(cache, ['kept', 'dropped'])).toEqual(['kept']));
  expect((await t.operations.history()).entries).toMatchObject([{ reason: 'embargo' }]);
});
