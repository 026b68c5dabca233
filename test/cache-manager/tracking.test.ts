import { createRequire } from 'node:module';
import { describe, expect, test } from '@jest/globals';
import { createCache } from 'cache-manager';
import { type KeyTrackerOptions, RegistryUnavailableError } from 'keytracker';
import { trackedStore, type TrackedStoreOptions, trackWrap } from 'keytracker/cache-manager';
import { Keyv } from 'keyv';
import { Book, eventually, gate, User, Users, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { TcpProxy } from '../support/tcp-proxy.js';

const organization = useOrganization();

async function open(store: TrackedStoreOptions = {}, options: Partial<KeyTrackerOptions> = {}) {
  const cache = await organization.open({ lease: '20s', ...options });
  return { cache, manager: trackWrap(createCache({ stores: [trackedStore(cache, store)] }), {}) };
}

test("writes follow the scope's trackers, and filters see the key as written", async () => {
  const { cache, manager } = await open();
  await cache.run(async () => {
    User(7);
    await manager.set('/users/7', 1);
    await manager.mset([{ key: 'other', value: 2 }]);
    await manager.wrap('/users/7/books', () => 3);
  });
  expect((await cache.keys(Users())).map(({ key }) => key)).toEqual(['/users/7', '/users/7/books']);
  await cache.invalidate(Users());
  expect(await manager.mget(['/users/7', 'other', '/users/7/books'])).toStrictEqual([undefined, 2, undefined]);
});

test('invalidateKeys looks at the value as written', async () => {
  const { cache, manager } = await open();
  await manager.set('set', { promo: 'winter' }, 60_000);
  await manager.wrap('wrapped', () => ({ promo: 'winter' }));
  await manager.set('spared', { promo: 'summer' });
  await cache.invalidateKeys('*', { value: { promo: 'winter' } });
  expect(await manager.mget(['set', 'wrapped', 'spared'])).toEqual([undefined, undefined, { promo: 'summer' }]);
});

test("del and clear reach every process of the app, and only the store's own entries", async () => {
  const [one, two, other] = [await open(), await open(), await open({}, { app: 'other' })];
  const named = createCache({ stores: [trackedStore(one.cache.named('reports'))] });
  for (const manager of [two.manager, other.manager, named])
    await manager.mset(['a', 'b'].map((key) => ({ key, value: 1 })));
  await one.cache.set('a', 'native');
  await one.manager.del('a');
  expect(await two.manager.mget(['a', 'b'])).toEqual([undefined, 1]);
  await one.manager.clear();
  expect(await two.manager.get('b')).toBeUndefined();
  expect([await other.manager.mget(['a', 'b']), await named.mget(['a', 'b'])].flat()).toEqual([1, 1, 1, 1]);
  expect(await one.cache.get('a')).toBe('native');
});

test('a set that answers a miss from before a del is dropped, and ttl() is no such miss', async () => {
  const { manager } = await open();
  await manager.get('filled');
  await manager.ttl('looked at');
  await manager.mdel(['filled', 'looked at']);
  await manager.mset(['filled', 'looked at'].map((key) => ({ key, value: 1 })));
  expect(await manager.mget(['filled', 'looked at'])).toEqual([undefined, 1]);
});

test('what cannot be cached is returned, replaces the old value with nothing, and is reported once', async () => {
  const { manager } = await open();
  const entity = { save: () => {} };
  const long = 'k'.repeat(9000);
  await manager.set('k', 'old');
  expect(await manager.set('k', entity)).toBe(entity);
  expect(await manager.wrap('k', () => entity)).toBe(entity);
  expect([await manager.wrap(long, () => 1), await manager.set(long, 2), await manager.del(long)]).toEqual([
    1,
    2,
    true,
  ]);
  expect(await manager.mget(['k', long])).toStrictEqual([undefined, undefined]);
  expect(organization.warnings).toEqual([expect.stringMatching(/save is a function/), expect.stringMatching(/8 KiB/)]);
});

test('wrap is not bound by fillTimeout', async () => {
  const { cache, manager } = await open({}, { fillTimeout: 10 });
  const slow = gate();
  const wrapped = manager.wrap('k', () => slow.pass().then(() => 'slow'));
  await slow.reached;
  await expect(cache.getOrSet('other', slow.pass)).rejects.toThrow(/timeout/);
  slow.open();
  expect(await wrapped).toBe('slow');
});

describe.each([
  ['with trackWrap', { late: 'new', page: undefined }],
  ['without it (the documented gap)', { late: 'old', page: 'page of old' }],
])('a caller that joins a wrap, %s', (how, expected) => {
  async function start() {
    const cache = await organization.open({ lease: '20s' });
    const manager = createCache({ stores: [trackedStore(cache)] });
    if (how === 'with trackWrap') trackWrap(manager, {});
    const slow = gate();
    const first = cache.run(() => manager.wrap('book', () => (Book(1), slow.pass().then(() => 'old'))));
    await slow.reached;
    return { cache, manager, finish: () => (setImmediate(slow.open), first) };
  }

  test(`gets the ${expected.late} value after an invalidation`, async () => {
    const { cache, manager, finish } = await start();
    await cache.invalidate(Book(1));
    const late = cache.run(() => manager.wrap('book', () => 'new'));
    await finish();
    expect(await late).toBe(expected.late);
    expect(await manager.get('book')).not.toBe('old');
  });

  test(`builds a page that is ${expected.page} after an invalidation`, async () => {
    const { cache, manager, finish } = await start();
    const page = cache.run(async () => manager.set('page', `page of ${await manager.wrap('book', () => 'unused')}`));
    await finish();
    expect(await page).toBe('page of old');
    await cache.invalidate(Book(1));
    expect(await manager.get('page')).toBe(expected.page);
  });
});

test('a refresh that an invalidation overtakes is not stored', async () => {
  const { cache, manager } = await open();
  await cache.run(() => manager.wrap('book', () => (Book(1), 'first'), 60_000));
  const slow = gate();
  await cache.run(() => manager.wrap('book', () => slow.pass().then(() => 'old'), 60_000, 120_000));
  await slow.reached;
  await cache.invalidate(Book(1));
  slow.open();
  await eventually(() => expect(cache.stats().refusedWrites.outdated).toBe(1));
  expect(await manager.get('book')).toBeUndefined();
});

test.each(['the default store', "the user's store"])(
  'ignored keys live in %s, through a flush and an outage',
  async (kind) => {
    const proxy = await TcpProxy.launch(registryUrl());
    const plainStore = kind === 'the default store' ? undefined : new Keyv();
    const { cache, manager } = await open({ ignore: ['otp:*', 'count'], plainStore }, { registry: proxy.url });
    try {
      await cache.run(
        () => (Book(1), manager.mset(['otp:1', 'page'].map((key) => ({ key, value: key, ttl: 60_000 })))),
      );
      expect(await manager.mget(['page', 'otp:1', 'absent'])).toStrictEqual(['page', 'otp:1', undefined]);
      await cache.flush();
      proxy.cut();
      await eventually(() => expect(cache.stats().lease.held).toBe(false));
      expect(await manager.mget(['page', 'otp:1'])).toEqual([undefined, 'otp:1']);
      expect(await manager.ttl('otp:1')).toBeGreaterThan(Date.now());
      await manager.set('count', (await manager.wrap('count', () => 1)) + 1);
      await manager.del('otp:1');
      expect(await manager.mget(['count', 'otp:1'])).toStrictEqual([2, undefined]);
      if (plainStore) expect(await plainStore.get('count')).toBe(2);
      expect(await manager.wrap('page', () => 'from the origin')).toBe('from the origin');
      await expect(manager.del('page')).rejects.toThrow(RegistryUnavailableError);
    } finally {
      proxy.heal();
      await cache.close();
      await proxy.dispose();
    }
  },
);

test("inside another copy's Keyv, as Nest's instanceof check leaves it, keys and values stay as written", async () => {
  const { Keyv: OtherKeyv } = createRequire(import.meta.url)('keyv');
  expect(OtherKeyv).not.toBe(Keyv);
  const cache = await organization.open({ lease: '20s' });
  const manager = createCache({ stores: [new OtherKeyv({ store: trackedStore(cache), namespace: 'shop' })] });
  await cache.run(() => (User(7), manager.mset([7, 8].map((id) => ({ key: `/users/${id}`, value: { id } })))));
  expect((await cache.keys(Users())).map(({ key }) => key)).toEqual(['/users/7', '/users/8']);
  await cache.invalidateKeys('/users/*', { value: { id: 8 } });
  expect(await manager.mget(['/users/7', '/users/8'])).toStrictEqual([{ id: 7 }, undefined]);
  expect(await trackWrap(manager, {}).get('/users/7')).toEqual({ id: 7 });
});

test('a set-up that cannot keep the promise is refused', async () => {
  const cache = await organization.open();
  const stores = () => [trackedStore(cache)];
  expect(() => trackWrap(createCache({ stores: [...stores(), new Keyv()] }), {})).toThrow(/only one of its stores/);
  expect(() => trackWrap(createCache({ stores: stores() }), { nonBlocking: true })).toThrow(/nonBlocking/);
  expect(() => trackWrap(createCache(), {})).toThrow(/from trackedStore/);
  expect(() => trackedStore(undefined as any)).toThrow(/inject: \[KeyTracker\]/);
  expect(() => trackedStore(cache, { ignored: 'a' } as any)).toThrow(/unknown option 'ignored'/);
  expect(() => trackedStore(cache, { plainStore: new Keyv() })).toThrow(/ignore is empty/);
  expect(() => trackedStore(cache, { ignore: 'a', plainStore: new Map() as any })).toThrow(/must be a Keyv/);
});
