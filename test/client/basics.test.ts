import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { Readable } from 'node:stream';
import { describe, expect, test } from '@jest/globals';
import { ClosedError, LimitExceededError, memoryStore, tracker, UncacheableValueError } from 'keytracker';
import { Book, eventually, present, useOrganization } from '../support/organization.js';

const organization = useOrganization();

describe('values', () => {
  test('falsy ones are values, and rich ones come back as they went in', async () => {
    const cache = await organization.open();
    const rich = { at: new Date(5), big: 2n ** 70n, bytes: Buffer.from('ab'), map: new Map([[1, new Set([2])]]) };
    for (const [index, value] of [null, false, 0, '', rich].entries()) {
      expect(await cache.set(`k${index}`, value)).toBe(true);
      expect(await cache.has(`k${index}`)).toBe(true);
      expect(await cache.getOrSet(`k${index}`, () => 'refilled')).toEqual(value);
    }
  });

  test('changing one after a write or a read never changes the cache', async () => {
    const cache = await organization.open();
    const written = { list: [1] };
    const writing = cache.set('set', written);
    written.list.push(2);
    await writing;
    (await cache.get('set')).list.push(3);
    (await cache.getOrSet('filled', () => ({ list: [1] }))).list.push(4);
    expect(await cache.getMany(['set', 'absent', 'filled'])).toEqual([{ list: [1] }, undefined, { list: [1] }]);
  });

  test('that holds for a shape that is read often too', async () => {
    const cache = await organization.open();
    const valueOf = (id) => ({ id, at: new Date(id), loans: [{ book: id }], tags: ['a'] });
    for (let id = 0; id < 300; id++) {
      await cache.set(`k${id}`, valueOf(id));
      const first = await cache.get(`k${id}`);
      expect(first).toEqual(valueOf(id));
      [first.id, first.loans[0].book, first.tags[0]] = [-1, -1, first.at.setTime(-1)];
      expect(await cache.get(`k${id}`)).toEqual(valueOf(id));
    }
  });

  test("a frozen store shares one copy, and leaves the writer's own alone", async () => {
    const cache = await organization.open({ stores: [memoryStore({ frozen: true })] });
    const written = { list: [1] };
    await cache.set('k', written);
    written.list.push(2);
    const read = await cache.get('k');
    expect(await cache.get('k')).toBe(read);
    expect(() => read.list.push(3)).toThrow();
    expect(read).toEqual({ list: [1] });
  });

  test('one that cannot be kept is an error, and nothing of its call is written', async () => {
    const cache = await organization.open();
    await cache.set('k', 'old');
    await expect(cache.set('k', { save() {} })).rejects.toThrow(/save is a function/);
    await expect(cache.getOrSet('s', () => Readable.from([]))).rejects.toThrow(UncacheableValueError);
    await expect(
      cache.setMany([
        { key: 'k', value: 'new' },
        { key: 'u', value: undefined },
      ]),
    ).rejects.toThrow(UncacheableValueError);
    expect(await cache.get('k')).toBe('old');
  });

  test("a fill's undefined is returned and not stored", async () => {
    const cache = await organization.open();
    expect(await cache.getOrSet('k', () => undefined)).toBeUndefined();
    expect(await cache.has('k')).toBe(false);
  });
});

describe('lifetimes', () => {
  test('an entry expires, and maxTtl bounds every ttl', async () => {
    const cache = await organization.open({ maxTtl: '1h', ttl: '10m' });
    await cache.setMany([
      { key: 'brief', value: 1, ttl: 50 },
      { key: 'usual', value: 1 },
      { key: 'long', value: 1, ttl: '3d' },
    ]);
    await eventually(async () => expect(await cache.get('brief')).toBeUndefined());
    expect((await cache.ttl('usual')) / 60_000).toBeCloseTo(10, 0);
    expect((await cache.ttl('long')) / 60_000).toBeCloseTo(60, 0);
  });

  test('the first policy that matches says whether to cache, and for how long', async () => {
    const policies = [
      { keys: 'otp:*', cache: false },
      { keys: ['/news/*'], ttl: '5m' },
      { keys: '*', ttl: '20m' },
    ];
    const cache = await organization.open({ policies });
    expect(await cache.set('otp:1', 1)).toBe(false);
    expect([await cache.getOrSet('otp:1', () => 1), await cache.getOrSet('otp:1', () => 2)]).toEqual([1, 2]);
    await cache.setMany([
      { key: '/news/1', value: 1 },
      { key: '/news/2', value: 1, ttl: '9m' },
      { key: 'other', value: 1 },
    ]);
    const minutes = await Promise.all(
      ['/news/1', '/news/2', 'other'].map(async (key) => Math.round((await cache.ttl(key)) / 60_000)),
    );
    expect(minutes).toEqual([5, 9, 20]);
  });
});

describe('delete and flush', () => {
  test('reach every process of the app, and no other app', async () => {
    const caches = [await organization.open(), await organization.open(), await organization.open({ app: 'shop' })];
    for (const cache of caches) await cache.setMany(['a', 'b'].map((key) => ({ key, value: 1 })));
    const held = () => Promise.all(caches.map((cache) => present(cache, ['a', 'b'])));
    await caches[0].delete('a');
    expect(await held()).toEqual([['b'], ['b'], ['a', 'b']]);
    await caches[0].flush();
    expect(await held()).toEqual([[], [], ['a', 'b']]);
    await caches[0].flush({ apps: '*' });
    expect(await held()).toEqual([[], [], []]);
  });

  test("named caches have keys of their own, which the app's flush reaches", async () => {
    const cache = await organization.open();
    const caches = [cache, cache.named('meta'), cache.named('pages')];
    for (const [index, named] of caches.entries()) await named.set('k', index);
    const values = () => Promise.all(caches.map((named) => named.get('k')));
    await cache.delete('k');
    expect(await values()).toEqual([undefined, 1, 2]);
    await cache.named('meta').flush();
    expect(await values()).toEqual([undefined, undefined, 2]);
    await cache.flush();
    expect(await values()).toEqual([undefined, undefined, undefined]);
  });

  test('variants are apart, and go with their key', async () => {
    const cache = await organization.open();
    await cache.set('k', 'en', { variant: { language: 'en', region: 1 } });
    await cache.set('["",[["language","en"],["region","1"]]]k', 'impostor');
    expect(await cache.get('k', { variant: { region: '1', language: 'en' } })).toBe('en');
    expect(await cache.get('k')).toBeUndefined();
    await cache.delete('k');
    expect(await cache.has('k', { variant: { language: 'en', region: 1 } })).toBe(false);
  });
});

describe('limits and bad input', () => {
  test('keys and arguments may hold any characters', async () => {
    const [cache, other] = [await organization.open(), await organization.open()];
    const Text = tracker('Text', { params: ['text'] });
    const keys = [
      '',
      'a\0b',
      '\ud800',
      '\ud801',
      '\ufffd',
      '\ufffd0000',
      "'; drop table log; --",
      '\\',
      '📚'.repeat(2048),
    ];
    const handles = keys.map((key) => Text(key.slice(0, 200)));
    for (const [n, key] of keys.entries()) await cache.set(key, 1, { trackers: [handles[n]] });
    for (const [n, key] of keys.entries()) {
      expect(await cache.keys(handles[n])).toEqual([{ app: 'books', key }]);
      await (n % 2 ? other.delete(key, { reason: key }) : other.invalidate(handles[n], { reason: key }));
      expect(await present(cache, keys)).toEqual(keys.slice(n + 1));
    }
    expect(organization.warnings).toEqual([]);
  });

  test('past a limit the call is refused', async () => {
    const cache = await organization.open();
    const books = Array.from({ length: 10_001 }, (_, id) => Book(id));
    await expect(cache.get('k'.repeat(8193))).rejects.toThrow(LimitExceededError);
    await expect(cache.set('k', Buffer.alloc(16 * 2 ** 20 + 1))).rejects.toThrow(LimitExceededError);
    await expect(cache.set('k', 1, { trackers: books })).rejects.toThrow(/10,000 trackers/);
    expect(await cache.set('k', 1, { trackers: books.slice(1) })).toBe(true);
    expect(await Book(10_000).keys()).toHaveLength(1);
    await Book(10_000).invalidate();
    expect(await cache.has('k')).toBe(false);
  });

  test('a wrong option is named', async () => {
    const cache = await organization.open();
    await expect(cache.set('k', 1, { ttl: '5 minutes' })).rejects.toThrow(/ttl must be.*'5 minutes'/);
    await expect(cache.set('k', 1, { tll: 5 })).rejects.toThrow(/unknown option 'tll'/);
    await expect(cache.set('k', 1, { ttl: 5, minTtl: 6 })).rejects.toThrow(/minTtl/);
    await expect(cache.get(7)).rejects.toThrow(/key must be a string/);
    await expect(cache.invalidate(Book)).rejects.toThrow(/Book without its call/);
    await expect(cache.invalidate(Book(1), { wait: true })).rejects.toThrow(/wait must be/);
    await expect(cache.invalidate(Book(1), { apps: [] })).rejects.toThrow(/at least one app/);
    await expect(cache.invalidateKeys('*', { at: 'soon' })).rejects.toThrow(/at must be a valid Date/);
    await expect(cache.invalidateKeys('*', { value: { a: undefined } })).rejects.toThrow(/value must be JSON/);
  });
});

test('events reach listeners and channels, and a failing listener fails no call', async () => {
  const cache = await organization.open();
  const seen: unknown[] = [];
  const onChannel = (event) => seen.push(event);
  const stop = cache.on('miss', onChannel);
  cache.on('hit', () => Promise.reject(new Error('oops')));
  subscribe('keytracker:hit', onChannel);
  await cache.getOrSet('k', () => 1);
  await cache.get('k');
  unsubscribe('keytracker:hit', onChannel);
  stop();
  await cache.get('other');
  expect(seen).toEqual([
    { type: 'miss', app: 'books', cache: '', key: 'k', cause: 'absent' },
    { type: 'hit', app: 'books', cache: '', key: 'k', stale: false },
  ]);
  expect(organization.warnings).toEqual([expect.stringContaining('oops')]);
  expect(cache.stats()).toMatchObject({ hits: 1, misses: { absent: 2 }, writes: 1, lease: { held: true } });
});

test('after close, links are written, reads miss and invalidations are refused', async () => {
  const cache = await organization.open();
  await cache.setMany(
    Array.from({ length: 2500 }, (_, n) => ({ key: `k${n}`, value: n })),
    { trackers: [Book(1)] },
  );
  await Promise.all([cache.close(), cache.close()]);
  expect([await organization.count('links'), await organization.count('members')]).toEqual([2500, 0]);
  expect(await cache.getOrSet('k1', () => 'origin')).toBe('origin');
  await expect(cache.invalidate(Book(1))).rejects.toThrow(ClosedError);
});
