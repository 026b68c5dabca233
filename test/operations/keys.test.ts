import { expect, test } from '@jest/globals';
import type { KeyPage } from '@keytracker/operations';
import { Book, eventually, User } from '../support/organization.js';
import { failureOf, hold, useOperations } from './setup.js';

const t = useOperations();
const { organization } = t;

async function pagesOf(read: (cursor: string | undefined) => Promise<KeyPage>) {
  const pages = [await read(undefined)];
  while (pages.at(-1)!.next !== null && pages.length < 100) pages.push(await read(pages.at(-1)!.next!));
  return pages.map(({ keys }) => keys.map(({ app, key }) => `${app} ${key}`));
}

/** Lists entries that no store holds, under Book(1). */
function generate(app: string, prefix: string, count: number) {
  return organization.query(
    `insert into entries (app, id, position, started_at, created_at, expires_at, derived, write_id, key, cache, variant, trackers)
    select $1, entry_id($2 || n, '', '[]'), position, now(), now(), now() + interval '1 hour', false, '', $2 || n, '', '[]', '{Book(1)}'
    from generate_series(1, $3) n, head`,
    [app, prefix, count],
  );
}

test('pages give each live key once, across apps and variants', async () => {
  const [books, users] = [await t.open(), await t.open({ app: 'users' })];
  const long = `/k/${'😀'.repeat(70)}`;
  const keys = ['/k/1', '/k/%', '/k/\0', '/k/\ud800', `${long}a`, `${long}b`];
  for (const cache of [books, users]) {
    for (const key of keys) for (const n of [1, 2]) await cache.set(key, 1, { trackers: [Book(1)], variant: { n } });
    await hold(cache, Book(1), '/k/dead');
    await hold(cache, Book(2), '/other');
    await cache.close();
  }
  await t.operations.invalidate({ keys: '*dead' });
  const expected = ['books', 'users'].flatMap((app) => keys.map((key) => `${app} ${key}`)).sort();

  for (const limit of [1, 4, 6, 50]) {
    for (const pages of [
      await pagesOf((cursor) => t.operations.keys({ tracker: 'Book(1)', limit, cursor })),
      await pagesOf((cursor) => t.operations.searchKeys({ patterns: '/k/*', limit, cursor })),
    ]) {
      expect(pages.flat().sort()).toEqual(expected);
      expect(pages).toHaveLength(Math.ceil(12 / limit));
    }
  }
  expect((await t.operations.searchKeys({ patterns: '*\0', app: 'users' })).keys).toEqual([
    { app: 'users', key: '/k/\0' },
  ]);
  expect((await failureOf(t.operations.keys({ tracker: 'Book(1)', cursor: 'x' }))).code).toBe('invalid-input');
});

test('counts stop at a bound, and paging goes on past more dead keys than one call reads', async () => {
  for (const app of ['books', 'users']) await (await t.open({ app })).close();
  await generate('books', '/a/', 17_000);
  await generate('users', '/b/', 3);
  const about = (count) => ({ exact: false, estimate: expect.closeTo(count, -Math.log10(count * 0.4)) });
  for (const input of [{ tracker: 'Book(1)' }, { keys: '/?/*' }]) {
    expect(await t.operations.preview(input)).toMatchObject({
      keys: { value: 1003, ...about(17_000) },
      byApp: [
        { app: 'books', keys: about(17_000) },
        { app: 'users', keys: { value: 3, exact: true } },
      ],
    });
  }
  expect((await t.operations.preview({ keys: '/a/1*' })).keys).toMatchObject(about(8112));

  await t.operations.invalidate({ keys: ['/a/*', '!/a/9999'] });
  for (const input of [{ tracker: 'Book(1)' }, { keys: '/a/*' }]) {
    expect((await t.operations.preview(input)).keys).toEqual({ value: expect.any(Number), exact: false });
  }
  for (const pages of [
    await pagesOf((cursor) => t.operations.keys({ tracker: 'Book(1)', limit: 1000, cursor })),
    await pagesOf((cursor) => t.operations.searchKeys({ patterns: '/*', limit: 1000, cursor })),
  ]) {
    expect(pages.flat().sort()).toEqual(['books /a/9999', 'users /b/1', 'users /b/2', 'users /b/3']);
    expect(pages.length).toBeGreaterThan(1);
  }
});

test('explain judges each entry by the log, and lists only what covered the key', async () => {
  const apps = ['dead', 'live', 'soft', 'unknown'];
  for (const app of apps) {
    const cache = await t.open({ app });
    await hold(cache, User(42), '/users/42');
    await cache.close();
  }
  const cache = await t.open();
  await cache.invalidate(User(42), { apps: 'dead', reason: 'renamed' });
  await cache.invalidateKeys('/users/4?', { apps: 'soft', soft: true });
  await cache.invalidateKeys('/users/*', { apps: 'unknown', value: { name: 'Ada' } });
  await cache.invalidate(User(43));
  await cache.invalidateKeys('/books/*');
  await cache.invalidate(User(42), { apps: 'books' });
  // The log still knows the last of each target.
  await organization.query('delete from history where position = 1');

  const explanation = await t.operations.explain('/users/42');
  expect(explanation.entries).toMatchObject([
    { app: 'dead', state: 'invalidated', because: 1, trackers: ['User(42)', 'Users()'] },
    { app: 'live', state: 'live', because: null },
    { app: 'soft', state: 'soft', because: 2 },
    { app: 'unknown', state: 'unknown', because: 3 },
  ]);
  expect(explanation.invalidations).toMatchObject([{ position: 3 }, { position: 2 }, { reason: 'renamed' }]);
  expect(JSON.parse(JSON.stringify(explanation))).toEqual(explanation);
});

test('explain traces a swept key to what removed it', async () => {
  const cache = await t.open({ sweepInterval: 50 });
  await hold(cache, User(42), '/users/42');
  await cache.invalidate(User(42), { reason: 'renamed' });
  await eventually(async () => expect(await organization.count('entries')).toBe(0));
  expect(await t.operations.explain('/users/42')).toMatchObject({
    entries: [],
    former: [{ app: 'books', trackers: ['User(42)', 'Users()'] }],
    invalidations: [{ target: 'User(42)', reason: 'renamed' }],
  });
});

test('explain follows sources, and says where they are too many to know', async () => {
  const cache = await t.open();
  await cache.run(() => cache.getOrSet('small', () => cache.getOrSet('part', () => 1)));
  await cache.run(() => cache.getOrSet('large', () => cache.getOrSet('x'.repeat(3000), () => 1)));
  await cache.close();
  await t.operations.invalidate({ keys: 'part', mode: 'reference' });
  expect([
    ...(await t.operations.explain('small')).entries,
    ...(await t.operations.explain('large')).entries,
  ]).toMatchObject([
    { state: 'invalidated', because: 1, sources: ['part'] },
    { state: 'unknown', because: 1, sources: null },
  ]);
});

test('sweep prunes what has expired, and leaves what waits for an app', async () => {
  await (await t.open()).close();
  await generate('books', '/old/', 1500);
  await organization.query(`update entries set expires_at = now()`);
  await generate('books', '/new/', 2);
  await t.operations.invalidate({ keys: '/new/1' });
  expect(await t.operations.sweep()).toEqual({
    pruned: { entries: 1500, log: 0, history: 0 },
    apps: [{ name: 'books', running: false, unswept: { value: 1, exact: true } }],
  });
  expect(await organization.count('links')).toBe(2);
});
