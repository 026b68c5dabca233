import { AsyncResource } from 'node:async_hooks';
import { describe, expect, test } from '@jest/globals';
import { createCache } from 'cache-manager';
import { trackedStore } from 'keytracker/cache-manager';
import { Keyv, KeyvHooks } from 'keyv';
import { gate, useOrganization, User } from '../support/organization.js';

const organization = useOrganization();

/** As a request of its own does: nothing that it starts is seen by the test's own code. */
const apart = (work) => new AsyncResource('caller').runInAsyncScope(work);

const ways = {
  client: (cache) => ({ get: (k) => cache.get(k), set: (k, v) => cache.set(k, v), del: (k) => cache.delete(k) }),
  manager: (cache) => createCache({ stores: [trackedStore(cache)] }),
};

describe.each(Object.keys(ways))('outside a scope, through the %s', (way) => {
  async function open() {
    const cache = await organization.open();
    const store = ways[way](cache);
    const slowReader = async (value, start = apart) => {
      const held = gate();
      const done = start(async () => (await store.get('k'), await held.pass(), store.set('k', value)));
      await held.reached;
      return () => (held.open(), done);
    };
    return { cache, store, slowReader };
  }

  test("a slow reader's set loses to a writer's del and set", async () => {
    const { store, slowReader } = await open();
    const finish = await slowReader('old');
    await apart(async () => (await store.del('k'), store.set('k', 'new')));
    await finish();
    expect(await store.get('k')).toBe('new');
  });

  test('also where later readers come and go, which are stored', async () => {
    const { cache, store, slowReader } = await open();
    const finish = await slowReader('old');
    await cache.invalidateKeys('k');
    await apart(() => store.set('k', 'new'));
    const finishLater = await slowReader('new');
    await finish();
    expect(await apart(() => store.get('k'))).toBeUndefined();
    await finishLater();
    expect(await store.get('k')).toBe('new');
    expect(cache.stats().refusedWrites).toMatchObject({ unsafe: 1, outdated: 1 });
    expect(organization.warnings).toEqual([expect.stringContaining('Use getOrSet()')]);
  });

  test("a slow writer's del and set loses to a later writer's", async () => {
    const { store } = await open();
    const held = gate();
    const slow = apart(async () => (await store.del('k'), await held.pass(), store.set('k', 'old')));
    await held.reached;
    await apart(async () => (await store.del('k'), store.set('k', 'new')));
    held.open();
    await slow;
    expect(await store.get('k')).toBe('new');
  });

  test('a hit that is set again does not undo a del', async () => {
    const { store, slowReader } = await open();
    await apart(() => store.set('k', 'old'));
    const finish = await slowReader('old');
    await apart(() => store.del('k'));
    await finish();
    expect(await store.get('k')).toBeUndefined();
  });

  test('where the writer is the code that started the reader', async () => {
    const { cache, store, slowReader } = await open();
    const finish = await slowReader('old', (work) => work());
    await cache.invalidateKeys('k');
    await store.set('k', 'new');
    await finish();
    expect(await store.get('k')).not.toBe('old');
  });

  test('where one line of work plays both, neither set is trusted, and the next fill is', async () => {
    const { store } = await open();
    await store.get('k');
    await store.del('k');
    await store.set('k', 'new');
    await store.set('k', 'old');
    expect(await store.get('k')).toBeUndefined();
    await store.set('k', 'new');
    expect(await store.get('k')).toBe('new');
  });

  test("another caller's mere look does not cost a writer its set", async () => {
    const { store } = await open();
    await apart(() => store.get('k'));
    await store.del('k');
    await store.set('k', 'new');
    expect(await store.get('k')).toBe('new');
  });
});

test('delete tells whether the key was there, and drops it in other processes either way', async () => {
  const [here, there] = [trackedStore(await organization.open()), trackedStore(await organization.open())];
  await there.set('theirs', 1);
  await here.set('ours', 1);
  expect([await here.delete('ours'), await here.delete('ours'), await here.delete('theirs')]).toEqual([
    true,
    false,
    false,
  ]);
  expect(await there.has('theirs')).toBe(false);
});

test("Keyv's hooks run", async () => {
  const store = trackedStore(await organization.open());
  const seen: unknown[] = [];
  for (const hook of Object.values(KeyvHooks)) store.hooks.addHandler(hook, (data) => seen.push([hook, data]));
  store.hooks.addHandler(KeyvHooks.PRE_SET, (write) => (write.value = 'changed'));
  await store.set('k', 'given');
  expect(await store.get('k')).toBe('changed');
  await store.getMany(['k', 'absent']);
  await store.getRaw('absent');
  await store.getManyRaw(['absent']);
  await store.delete('k');
  expect(seen.slice(1)).toEqual([
    ['postSet', { key: 'k', value: 'changed' }],
    ['preGet', { key: 'k' }],
    ['postGet', { key: 'k', value: { value: 'changed' } }],
    ['preGetMany', { keys: ['k', 'absent'] }],
    ['postGetMany', ['changed', undefined]],
    ['preGetRaw', { key: 'absent' }],
    ['postGetRaw', { key: 'absent' }],
    ['postGetManyRaw', { keys: ['absent'], values: [undefined] }],
    ['preDelete', { key: 'k' }],
    ['postDelete', { key: 'k', value: true }],
  ]);
});

test('under a Keyv with a serializer of its own, a value that would come back changed is not stored', async () => {
  const cache = await organization.open();
  const serialize = ({ value }) => `{"value":${value}}`;
  const keyv = new Keyv({ store: trackedStore(cache), serialize });
  await keyv.set('k', 1);
  expect(await keyv.get('k')).toBe(1);
  await keyv.set('k', 2n ** 63n - 1n);
  expect(await keyv.get('k')).toBeUndefined();
  expect(cache.stats().refusedWrites.unsafe).toBe(1);
  expect(organization.warnings).toEqual([expect.stringContaining('a serializer or compression of its own')]);
});

describe('outside a scope, a set after a read that is no miss', () => {
  const reads = {
    get: (cache) => cache.get('k'),
    getMany: (cache) => cache.getMany(['k', 'other']),
    getOrSet: (cache) => cache.getOrSet('k', () => 'old'),
    has: (cache) => cache.has('k'),
  };

  test.each(Object.keys(reads))('loses to an invalidation since its %s, once', async (read) => {
    const cache = await organization.open();
    await apart(() => cache.set('k', 'old'));
    await reads[read](cache);
    expect(await cache.set('k', 'old')).toBe(true);

    await reads[read](cache);
    await apart(() => cache.delete('k'));
    await cache.delete('unrelated');
    expect(await cache.set('k', 'old')).toBe(false);
    expect(await apart(() => cache.has('k'))).toBe(false);
    expect(organization.warnings).toEqual([expect.stringContaining('Use getOrSet()')]);
    expect(await cache.set('k', 'new')).toBe(true);
  });

  test('such as a has that found nothing, a thousand reads ago', async () => {
    const cache = await organization.open();
    for (let index = 0; index < 1998; index++) await cache.has('other');
    expect(await cache.has('k')).toBe(false);
    for (let index = 0; index < 999; index++) await cache.has('other');
    await apart(() => cache.delete('k'));
    expect(await cache.set('k', 'old')).toBe(false);
  });

  test("keeps the entry's trackers", async () => {
    const cache = await organization.open();
    await apart(() => cache.set('k', ['a'], { trackers: [User(7)] }));
    await cache.set('k', [...(await cache.get<string[]>('k'))!, 'b']);
    expect(await cache.get('k')).toEqual(['a', 'b']);
    await cache.invalidate(User(7));
    expect(await cache.get('k')).toBeUndefined();
  });

  test('is a write-through after an invalidation of its own', async () => {
    const cache = await organization.open();
    await cache.set('k', 'old', { trackers: [User(7)] });
    expect(await cache.get('k')).toBe('old');
    await cache.invalidate(User(7));
    expect(await cache.set('k', 'new', { trackers: [User(7)] })).toBe(true);
  });
});
