import { expect, test } from '@jest/globals';
import pg from 'pg';
import { Book, eventually, User } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { useOperations } from './setup.js';

const t = useOperations();
const { organization } = t;

test('keeps each invalidation with who, what, why and the wait, also where the log moves its row', async () => {
  const cache = await t.open();
  await cache.invalidate(User(1), { reason: 'first\0' });
  await cache.invalidate([User(1), Book(2)], { reason: 'second', mode: 'reference', apps: 'books' });
  await cache.invalidate(User(1), { wait: 'commit' });
  await cache.invalidateKeys('/a/*', { variant: { language: 'en' }, soft: true });
  await eventually(async () => {
    expect((await t.operations.history()).entries).toMatchObject([
      { kind: 'pattern', target: '/a/*', soft: true, only: { variant: { language: 'en' } }, delivered: true },
      { target: 'User(1)', reason: null, waitedMs: null },
      { target: 'Book(2)', reason: 'second', mode: 'reference', app: 'books', waitedMs: expect.any(Number) },
      { target: 'User(1)', reason: 'second', waitedMs: expect.any(Number) },
      { target: 'User(1)', reason: 'first\0', actor: expect.stringMatching(`^books .*:${process.pid}`), only: null },
    ]);
  });

  const first = await t.operations.history({ limit: 2, search: 'user(' });
  const second = await t.operations.history({ limit: 2, search: 'user(', cursor: first.next! });
  expect([first, second].map(({ entries }) => entries.map(({ position }) => position))).toEqual([[4, 2], [1]]);
  expect(second.next).toBeNull();
  expect((await t.operations.history({ search: '%' })).entries).toEqual([]);
  expect(await t.operations.historyAfter(3)).toMatchObject({
    entries: [{ position: 4 }, { position: 5 }],
    position: 5,
    gap: false,
  });
});

test('a locked history holds no invalidation up', async () => {
  const cache = await t.open();
  await cache.set('k', 1, { trackers: [Book(1)] });
  const locker = new pg.Client(registryUrl());
  await locker.connect();
  try {
    await locker.query(`begin; lock table ${organization.schema}.history, ${organization.schema}.waits`);
    await cache.invalidate(Book(1));
    expect(await cache.get('k')).toBeUndefined();
  } finally {
    await locker.end();
  }
});

test('apps keep the history within its count and its age', async () => {
  const cache = await t.open();
  for (const id of [1, 2, 3, 4]) await cache.invalidate(Book(id));
  await cache.close();
  expect(await organization.count('waits')).toBe(4);
  const kept = async () => (await t.operations.history()).entries.map(({ target }) => target);

  await organization.query(`update history set at = now() - interval '31 days' where position = 1`);
  expect((await t.operations.sweep()).pruned.history).toBe(1);
  expect(await kept()).toEqual(['Book(4)', 'Book(3)', 'Book(2)']);

  await organization.query(`update head set position = 100003;
    insert into activity values (10, now() - interval '4 hours', 'old', 1, 1, 1, 1), (600, now() - interval '8 days', 'old', 1, 1, 1, 1)`);
  await t.open();
  await eventually(async () => expect(await kept()).toEqual(['Book(4)']));
  expect(await organization.count('waits')).toBe(1);
  expect(await organization.count(`activity where app = 'old'`)).toBe(0);
  expect((await t.operations.historyAfter(1)).gap).toBe(true);
});

test('counters reach the charts while a client runs, and when it closes, and count once', async () => {
  const [books, users] = [await t.open(), await t.open({ app: 'users' })];
  const totals = async (query = {}) => {
    const { points } = await t.operations.activity(query);
    return ['hits', 'misses', 'writes', 'invalidations'].map((name) => points.reduce((sum, p) => sum + p[name], 0));
  };
  for (let turn = 0; turn < 4; turn++) await books.getOrSet('k', () => 1);
  await eventually(async () => expect(await totals()).toEqual([3, 1, 1, 0]));
  await books.get('k');
  await users.invalidate(User(1));
  await t.operations.invalidate({ tracker: 'User(2)' });
  await Promise.all([books.close(), users.close()]);
  // A report whose answer was lost comes again.
  await organization.query(`select report(member, app, release, totals, '{0,0,0,0}') from reports`);

  expect(await totals()).toEqual([4, 1, 1, 2]);
  expect(await totals({ range: '7d', app: 'users' })).toEqual([0, 0, 0, 1]);
  expect((await t.operations.status()).apps).toMatchObject([
    { name: 'books', running: false, hitRate: 0.8 },
    { name: 'users', hitRate: null },
  ]);
});
