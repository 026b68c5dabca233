import { afterAll, beforeAll, beforeEach, expect, test } from '@jest/globals';
import { type KeyTracker, memoryStore } from 'keytracker';
import { redisStore } from 'keytracker/redis';
import { expectHits, queryAt, useFleet, warm } from '../faults/fleet.js';
import { Book, eventually } from '../support/organization.js';
import { PostgresServer } from '../support/postgres.js';
import { describeWithRedis } from '../support/redis-server.js';

const fleet = useFleet();
const { organization } = fleet;
let postgres: PostgresServer;
beforeAll(async () => void (postgres = await PostgresServer.launch()));
beforeEach(() => postgres.start());
afterAll(() => postgres.dispose());

const open = (options = {}) => organization.open({ registry: postgres.url, lease: '3s', ...options });
const query = (text: string) => queryAt(postgres.url, text.replaceAll('$.', `${organization.schema}.`));
const epoch = async () => (await query('select $.current_epoch() as id'))[0].id;
const read = (cache: KeyTracker, id: number, origin: string) => cache.getOrSet(`book${id}`, () => (Book(id), origin));

async function restart(end = () => postgres.stop(), ...caches: KeyTracker[]) {
  await end();
  await eventually(() => expect(caches.some((cache) => cache.stats().lease.held)).toBe(false));
  await postgres.start();
  await eventually(() => expect(caches.every((cache) => cache.stats().lease.held)).toBe(true));
}

describeWithRedis('a clean restart', () => {
  test('keeps entries in memory and Redis, again and again, and those that were invalidated stay dead', async () => {
    const { url } = await fleet.redis();
    const stores = () => ({ stores: [memoryStore(), redisStore(url, { timeout: '10s' })] });
    const [inMemory, sharing] = [await open({ app: 'shop' }), await open(stores())];
    for (const cache of [inMemory, sharing]) for (const id of [1, 2, 3]) await read(cache, id, 'old');
    await sharing.invalidate(Book(1));
    const first = await epoch();
    await restart(undefined, inMemory, sharing);
    await restart(undefined, inMemory, sharing);
    expect(await epoch()).not.toBe(first);

    const newcomer = await open(stores());
    await sharing.invalidate(Book(2));
    for (const cache of [inMemory, sharing, newcomer]) {
      expect(await cache.getMany(['book1', 'book2', 'book3'])).toEqual([undefined, undefined, 'old']);
    }
  });

  test('is cold where no process has run through it', async () => {
    const { url } = await fleet.redis();
    const options = { registry: postgres.url, redis: url };
    const before = await fleet.start(options);
    await warm(before, [1]);
    await before.kill();
    await restart();
    const after = await fleet.start(options);
    expect(await after.call('get', '/users/1')).toBeUndefined();
    await eventually(async () => expect(await query('select from $.epoch where awaited is null')).toHaveLength(1));
    expect(await after.call('get', '/users/1')).toBeUndefined();
  });
});

test.each([
  ['a process has seen what came after it', 'update $.head set files = null', true],
  [
    'its files are newer than the ones that it was made from',
    `update $.head set files = files - interval '1 s'`,
    false,
  ],
])('a copy of a stopped server is cold where %s', async (_, disguise, witnessLives) => {
  const start = () => fleet.start({ registry: postgres.url, lease: '3s' });
  const [reader, writer] = [await start(), await start()];
  await Promise.all([warm(reader, [1]), warm(writer, [2])]);
  await query(disguise);
  const thawReader = await reader.freeze('paused');
  await postgres.stop();
  const backup = await postgres.backup();
  await postgres.start();
  await eventually(() => writer.call('invalidate', [1]));

  const thawWriter = await writer.freeze('paused');
  await postgres.stop();
  await postgres.restore(backup);
  await postgres.start();
  // The reader comes back first, and has seen nothing wrong.
  await thawReader();
  await eventually(async () => expect(await epoch()).not.toBeNull());
  expect(await reader.call('get', '/users/1')).toBeUndefined();
  if (witnessLives) await thawWriter();
  await warm(reader, [3]);
  await expectHits(reader, [3], 'old');
  expect(await reader.call('read', 1, 'new')).toBe('new');
});

test('a crash is cold, and a long scope goes on caching what it fills afterwards', async () => {
  const cache = await open();
  await read(cache, 1, 'old');
  const other = Book(2);
  await cache.run(async () => {
    await cache.invalidate(other);
    await restart(() => postgres.crash(), cache);
    expect([await read(cache, 1, 'new'), await read(cache, 1, 'newer')]).toEqual(['new', 'new']);
    // Either may have been read before the crash.
    expect(await cache.set('k', 'old')).toBe(false);
    expect([await read(cache, 2, 'old'), await cache.has('book2')]).toEqual(['old', false]);
  });
});

test('but not where the registry has lost rows', async () => {
  const cache = await open();
  await cache.run(async () => {
    await cache.invalidate(Book(1));
    await query('delete from $.log; update $.head set position = 0; delete from $.epoch');
    await eventually(async () => expect(await cache.run(() => cache.set('k', 1)).then(epoch)).not.toBeNull());
    await cache.run(() => cache.delete('k'));
    expect([await read(cache, 1, 'old'), await cache.has('book1')]).toEqual(['old', false]);
  });
});

test('no lease is longer than the registry allows, so a restore that forgets its holder is safe', async () => {
  await open().then((cache) => cache.close());
  await postgres.stop();
  const backup = await postgres.backup();
  await postgres.start();
  const reader = await fleet.start({ registry: postgres.url, lease: '10m' });
  await warm(reader, [1]);
  expect(await reader.call('warnings')).toContainEqual(expect.stringMatching(/up to 3000 ms.*keytracker max-lease/));
  const thaw = await reader.freeze('paused', ['read', 1, 'new']);
  await postgres.stop();
  await postgres.restore(backup);
  await postgres.start();
  await (await fleet.start({ registry: postgres.url })).call('invalidate', [1]);
  expect(await thaw()).toBe('new');
});

test('a newcomer with a long lease, even of the first release, does not put off the settling', async () => {
  const cache = await open();
  await restart(() => postgres.crash(), cache);
  await query(`select $.renew(gen_random_uuid(), 'books', 'far', 7, 3600000, null, null);
    delete from $.members where host = 'far'`);
  await cache.invalidate(Book(1));
  expect(await query('select $.is_settling(), longest_lease_ms from $.head')).toEqual([
    { is_settling: false, longest_lease_ms: expect.any(Number) },
  ]);
});
