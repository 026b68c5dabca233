import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import { type KeyTracker, memoryStore, param, tracker } from 'keytracker';
import { redisStore } from 'keytracker/redis';
import pg from 'pg';
import { range, useFleet } from '../faults/fleet.js';
import { Book, eventually, gate, User } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { describeWithRedis } from '../support/redis-server.js';

const fleet = useFleet();
const { organization } = fleet;
const readBook = (cache: KeyTracker, id: number, origin: string) =>
  cache.getOrSet(`book${id}`, () => (Book(id), origin));
const isPending = (work: Promise<unknown>) => Promise.race([work.then(() => false), sleep(600, true)]);

/** Its lease outlasts the test, so whoever waits for it while it is silent waits until the test heals it. */
async function openBehindProxy(options = {}) {
  const proxy = await fleet.proxy();
  const cache = await organization.open({ registry: proxy.url, lease: '1h', registryTimeout: '1h', ...options });
  return { proxy, cache };
}

/** A pool that keeps the statements sent through it, and the size of their answers. */
async function watchedPool() {
  const traffic = { statements: [] as string[], bytes: 0 };
  const pool = new pg.Pool({ connectionString: registryUrl() }).on('connect', (client: any) => {
    const query = client.query.bind(client);
    client.query = (text, ...rest) => (traffic.statements.push(text.text ?? text), query(text, ...rest));
    client.connection.stream.on('data', (chunk) => (traffic.bytes += chunk.length));
  });
  return { pool, traffic };
}

test('a call waits only for the processes that it concerns, also in a batch with one that waits', async () => {
  const { proxy, cache: books } = await openBehindProxy();
  const [writer, accounts] = [await organization.open({ app: 'admin' }), await organization.open({ app: 'accounts' })];
  await readBook(books, 1, 'old');
  await accounts.getOrSet('/users/1', () => (User(1), 'old'));
  const heldUp: unknown[] = [];
  writer.on('held-up', ({ by }) => heldUp.push(by));
  proxy.silence();

  const concerning = [
    writer.invalidate(Book(1)),
    writer.invalidate(Book(2), { at: new Date(Date.now() + 60_000) }),
    writer.invalidateKeys('k*', { apps: 'books' }),
    writer.invalidateKeys('k*'),
  ];
  await Promise.all([
    writer.invalidate(User(1)),
    writer.invalidate(User(2), { at: new Date(Date.now() + 60_000) }),
    writer.invalidate(Book(1), { apps: 'accounts' }),
    writer.invalidateKeys('k*', { apps: 'accounts' }),
    writer.delete('k'),
  ]);
  expect(await accounts.get('/users/1')).toBeUndefined();
  expect(await Promise.all(concerning.map(isPending))).toEqual([true, true, true, true]);
  expect(heldUp).toEqual([]);

  proxy.heal();
  await Promise.all(concerning);
  expect(await readBook(books, 1, 'new')).toBe('new');
  expect(heldUp).toContainEqual({ app: 'books', host: expect.any(String), pid: process.pid });
});

test("a process is sent no rows of trackers that it does not use, nor is its app's sweeper", async () => {
  const [user, stranger] = [await watchedPool(), await watchedPool()];
  const trackers = { User, Book };
  const books = await organization.open({ registry: user.pool, trackers });
  const accounts = await organization.open({ app: 'accounts', registry: stranger.pool, trackers, sweepInterval: 500 });
  await readBook(books, 1, 'old');
  await accounts.getOrSet('/users/1', () => (User(1), 'old'));
  const writer = await organization.open({ app: 'admin' });
  user.traffic.bytes = stranger.traffic.bytes = 0;

  await writer.invalidate(range(1, 4000).map((id) => Book(id)));
  await writer.invalidate(User(1));
  await eventually(async () => expect(await organization.count(`entries where app = 'accounts'`)).toBe(0));
  expect(stranger.traffic.bytes).toBeLessThan(user.traffic.bytes / 20);
  await Promise.all([books.close(), accounts.close()]);
  await Promise.all([user.pool.end(), stranger.pool.end()]);
});

test('an idle process sends only its beat', async () => {
  const { pool, traffic } = await watchedPool();
  const cache = await organization.open({ registry: pool, lease: undefined });
  await readBook(cache, 1, 'old');
  const beats = () => traffic.statements.filter((text) => text.includes('.beat(')).length;
  await eventually(() => expect(traffic.statements.join()).toContain('prune_members'));
  await eventually(async () => {
    traffic.statements.length = 0;
    const began = performance.now();
    await eventually(() => expect(beats()).toBeGreaterThan(1));
    // A slow machine can only make this longer.
    expect(performance.now() - began).toBeGreaterThan(1000);
    expect(traffic.statements).toHaveLength(beats());
  });
  await cache.close();
  await pool.end();
});

test('the first fill with a name is refused where it was overtaken before the name was registered', async () => {
  const [reader, writer] = [await organization.open(), await organization.open({ app: 'admin' })];
  const held = gate();
  const filling = reader.getOrSet('book1', async () => (await held.pass(), Book(1), 'old'));
  await held.reached;
  await writer.invalidate(Book(1));
  // It joins, as nothing that the process has heard of speaks against that fill.
  const later = readBook(reader, 1, 'new');
  await sleep(0);
  held.open();
  expect([await filling, await later, await readBook(reader, 1, 'newer')]).toEqual([
    'old',
    'new',
    expect.stringMatching(/^new/),
  ]);
});

test('and is stored where the invalidation came before its scope', async () => {
  const [reader, writer] = [await organization.open(), await organization.open({ app: 'admin' })];
  await writer.invalidate(Book(1));
  await sleep(200);
  expect([await readBook(reader, 1, 'first'), await readBook(reader, 1, 'second')]).toEqual(['first', 'first']);
});

test('a read waits for a write that nobody awaited, while that waits for its name', async () => {
  const cache = await organization.open();
  await cache.set('k', 'old');
  void cache.set('k', 'new', { trackers: [Book(1)] });
  expect(await cache.get('k')).toBe('new');
});

test('a scope from before the oldest row that a name brings along stores nothing with that name', async () => {
  const [reader, writer] = [await organization.open(), await organization.open({ app: 'admin' })];
  await reader.run(async () => {
    await writer.invalidate(range(1, 600).map((id) => Book(id)));
    expect(await reader.set('book1', 'old', { trackers: [Book(1)] })).toBe(false);
    expect(await reader.set('/users/1', 'kept', { trackers: [User(1)], isolate: true })).toBe(true);
  });
});

test('past 500 names a process hears of all', async () => {
  const [reader, writer] = [await organization.open(), await organization.open({ app: 'admin' })];
  const kinds = range(0, 502).map((n) => tracker(`Kind${n}`, { params: [param.int('id')] }));
  await reader.setMany(kinds.map((kind, n) => ({ key: `k${n}`, value: 'old', trackers: [kind(1)] })));
  await eventually(async () => expect(await reader.set('k501', 'old', { trackers: [kinds[501](1)] })).toBe(true));
  await writer.invalidate(kinds[501](1));
  expect(await reader.get('k501')).toBeUndefined();
  expect(await organization.count(`members where cardinality(topics) = 503 and '*' = any (topics)`)).toBe(1);
});

test('a process that cannot read the log gives its lease up, and comes back', async () => {
  const reader = await organization.open({ lease: '1h' });
  const writer = await organization.open({ app: 'admin' });
  await readBook(reader, 1, 'old');
  await organization.query(`alter function rows_of rename to real_rows_of;
    create function rows_of(about text[], reader text, since bigint, most integer) returns json language plpgsql stable
    set search_path from current as $$ begin
      if reader = 'books' then raise 'cannot read'; end if;
      return real_rows_of(about, reader, since, most);
    end $$`);
  await writer.invalidate(Book(1));
  await writer.invalidate(Book(2));
  expect(await readBook(reader, 1, 'new')).toBe('new');
  await organization.query('drop function rows_of; alter function real_rows_of rename to rows_of');
  await eventually(async () => expect(await readBook(reader, 1, 'new').then(() => reader.get('book1'))).toBe('new'));
});

test('a renewal that commits after the lease ran out gives no hit before another read', async () => {
  const reader = await organization.open({ lease: '1500ms' });
  const writer = await organization.open({ app: 'admin', lease: '1h' });
  await readBook(reader, 1, 'old');
  // Holds the reader's beats between their read and their commit.
  const lock = new pg.Client(registryUrl());
  await lock.connect();
  await lock.query('select pg_advisory_lock(hashtext($1))', [organization.schema]);
  await organization.query(`
    create function stall() returns trigger language plpgsql as $$ begin
      perform pg_advisory_xact_lock(hashtext(tg_table_schema)); return null; end $$;
    create constraint trigger stall after update on members initially deferred
    for each row when (new.app = 'books' and new.turn > old.turn) execute function stall()`);
  await eventually(async () => expect(await organization.count(`members where expires_at < now()`)).toBe(1));
  await writer.invalidate(Book(1));

  const seen = new Set<unknown>();
  await lock.end();
  for (const end = Date.now() + 10_000; !reader.stats().lease.held && Date.now() < end;)
    await new Promise(setImmediate);
  seen.add(await reader.get('book1'));
  expect([reader.stats().lease.held, ...seen]).toEqual([true, undefined]);
});

describeWithRedis("a sibling's entry in Redis", () => {
  test.each([0, 600])('is judged by a name that is new to this process, with %i later rows', async (later) => {
    const { url } = await fleet.redis();
    const options = () => ({ stores: [memoryStore(), redisStore(url, { timeout: '10s' })], sweepInterval: '1h' });
    const [sibling, reader] = [await organization.open(options()), await organization.open(options())];
    await Promise.all([1, 2].map((id) => readBook(sibling, id, 'old')));
    // Or its sweeper could remove the entry.
    await sibling.close();
    await organization.query('delete from entries');
    const writer = await organization.open({ app: 'admin' });
    await writer.invalidate([1, ...range(10, later)].map((id) => Book(id)));
    // Takes the reader past those rows, unheard.
    await writer.invalidateKeys('other', { apps: 'books' });

    expect(await reader.getMany(['book1', 'book2'])).toEqual([undefined, 'old']);
    await writer.invalidate(Book(2));
    expect(await reader.get('book2')).toBeUndefined();
  });
});
