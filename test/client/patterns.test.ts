import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from '@jest/globals';
import { Book, eventually, gate, present, useOrganization, User } from '../support/organization.js';

const organization = useOrganization();
const fill = (cache, keys) => cache.setMany(keys.map((key) => ({ key, value: key })));

describe('invalidateKeys', () => {
  test('kills what matches and was written before, in every app, with one row', async () => {
    const [cache, shop] = [await organization.open(), await organization.open({ app: 'shop' })];
    const keys = ['v2/k1', 'v2/k2', 'v2/k3', 'v3/k1'];
    await Promise.all([fill(cache, keys), fill(shop.named('meta'), keys)]);
    await cache.invalidateKeys('v2/*');
    await fill(cache, ['v2/k1']);
    expect(await present(cache, keys)).toEqual(['v2/k1', 'v3/k1']);
    expect(await present(shop.named('meta'), keys)).toEqual(['v3/k1']);
    await cache.invalidateKeys('v2/*');
    expect(await cache.has('v2/k1')).toBe(false);
    expect(await organization.count('log')).toBe(1);
  });

  test('takes a list with exclusions, and apps', async () => {
    const [cache, shop] = [await organization.open(), await organization.open({ app: 'shop' })];
    const keys = ['/books/1', '/books/1/cover', '/users/1'];
    await Promise.all([fill(cache, keys), fill(shop, keys)]);
    await cache.invalidateKeys(['/books/*', '!*/cover'], { apps: 'shop' });
    expect([await present(cache, keys), await present(shop, keys)]).toEqual([keys, keys.slice(1)]);
  });

  test('narrows by value, and a narrower call does not replace a wider one', async () => {
    const cache = await organization.open();
    await cache.set('a', { promo: 'winter', price: 1 });
    await cache.set('b', { promo: 'summer' });
    await cache.set('c', { promo: 'spring' });
    await cache.invalidateKeys('*', { value: { promo: 'winter' } });
    await cache.invalidateKeys('*', { value: { promo: 'spring' } });
    expect(await present(cache, ['a', 'b', 'c'])).toEqual(['b']);
  });

  test('narrows by variant', async () => {
    const cache = await organization.open();
    const variants = [
      { language: 'en', region: 'eu' },
      { language: 'fr', region: 'eu' },
      { language: 'en', region: 'us' },
    ];
    for (const variant of variants) await cache.set('page', 1, { variant });
    await cache.invalidateKeys('page', { variant: { language: 'en' } });
    expect(await Promise.all(variants.map((variant) => cache.has('page', { variant })))).toEqual([false, true, false]);
  });

  test('narrows by age, counting a slow fill from when it began', async () => {
    const cache = await organization.open();
    const moment = async () => [await sleep(20), new Date(), await sleep(20)][1];
    const held = gate();
    await fill(cache, ['old']);
    const createdAfter = await moment();
    await fill(cache, ['middle']);
    const slow = cache.getOrSet('slow', async () => (await held.pass(), 1));
    await held.reached;
    const createdBefore = await moment();
    held.open();
    await Promise.all([slow, fill(cache, ['new'])]);
    await cache.invalidateKeys('*', { createdAfter, createdBefore });
    expect(await present(cache, ['old', 'middle', 'slow', 'new'])).toEqual(['old', 'new']);
  });
});

describe('schedules', () => {
  const inAnHour = () => new Date(Date.now() + 3_600_000);

  test('until the moment it hits; from then on nothing older does, also what was written after the call', async () => {
    const [caller, reader] = [
      await organization.open(),
      await organization.open({ app: 'shop', lease: '1m', pollInterval: '20s' }),
    ];
    await fill(reader, ['/sale/before']);
    const at = new Date(Date.now() + 2500);
    await caller.invalidateKeys('/sale/*', { at });
    await caller.invalidate(Book(1), { at });
    await caller.close();
    await fill(reader, ['/sale/after', '/other']);
    await reader.set('book', 1, { trackers: [Book(1)] });
    const keys = ['/sale/before', '/sale/after', 'book', '/other'];
    expect(await present(reader, keys)).toEqual(keys);
    await sleep(at.getTime() - Date.now() - 100);
    // Blocks through the moment, so that no timer or notification can run before the read.
    while (Date.now() <= at.getTime());
    expect(await present(reader, keys.slice(0, 3))).toEqual([]);
    await eventually(async () => expect(await present(reader, keys)).toEqual(['/other']));
    await fill(reader, ['/sale/later']);
    expect(await reader.has('/sale/later')).toBe(true);
  });

  test('several may be pending for one pattern; they outlive the client, and can be listed and cancelled', async () => {
    const caller = await organization.open();
    const [soon, later] = [inAnHour(), new Date(Date.now() + 7_200_000)];
    const second = await caller.invalidateKeys('/sale/*', { at: later, apps: ['shop'] });
    const first = await caller.invalidateKeys('/sale/*', { at: soon, reason: 'the sale ends' });
    await caller.close();
    const cache = await organization.open();
    expect(await cache.schedules()).toEqual([
      { id: first.scheduleId, at: soon, targets: ['/sale/*'], apps: '*', reason: 'the sale ends' },
      { id: second.scheduleId, at: later, targets: ['/sale/*'], apps: ['shop'] },
    ]);
    const cancel = (id) => cache.cancelSchedule(id);
    expect([await cancel(first.scheduleId), await cancel(first.scheduleId), await cancel('nonsense')]).toEqual([
      true,
      false,
      false,
    ]);
    expect(await cache.schedules()).toHaveLength(1);
  });

  test('a cancelled one kills nothing, and one in the past takes effect at once', async () => {
    const cache = await organization.open();
    await fill(cache, ['kept', 'killed']);
    const at = new Date(Date.now() + 1500);
    await cache.cancelSchedule((await cache.invalidateKeys('kept', { at })).scheduleId);
    await cache.invalidateKeys('killed', { at: new Date(0) });
    expect(await cache.has('killed')).toBe(false);
    await sleep(at.getTime() - Date.now() + 50);
    await eventually(async () => expect(await cache.has('kept')).toBe(true));
  });
});

describe('modes', () => {
  async function site(cache) {
    const css = () => cache.getOrSet('/site.css', () => 'hash');
    const head = () => cache.named('meta').getOrSet('head', css);
    await cache.run(async () => (User(7), css()));
    await cache.getOrSet('/page', head);
    await cache.getOrSet('/probed', async () => (await cache.get('/absent.css')) ?? 'plain');
    await cache.run(async () => {
      await cache.get('/by-hand');
      await cache.set('/by-hand', await head());
    });
    await cache.run(async () => (await css(), cache.getOrSet('/unrelated', () => 1)));
    return async () => [
      ...(await present(cache, ['/site.css', '/page', '/probed', '/by-hand', '/unrelated'])),
      ...(await present(cache.named('meta'), ['head'])),
    ];
  }

  test('strict drops only what matches', async () => {
    const cache = await organization.open();
    const left = await site(cache);
    await cache.invalidateKeys('*.css');
    expect(await left()).toEqual(['/page', '/probed', '/by-hand', '/unrelated', 'head']);
  });

  test('reference also drops what read a match, hit or miss, to any depth and across named caches', async () => {
    const cache = await organization.open();
    const left = await site(cache);
    await cache.invalidateKeys('*.css', { mode: 'reference' });
    expect(await left()).toEqual(['/unrelated']);
  });

  test('reference on a tracker follows links that a hit does not replay', async () => {
    const cache = await organization.open();
    const left = await site(cache);
    await User(7).invalidate({ mode: 'reference' });
    expect(await left()).toEqual(['/probed', '/unrelated']);
  });

  test('an entry that read too much to record falls to any reference, and to no strict one', async () => {
    const cache = await organization.open();
    await cache.getOrSet('index', () => cache.getMany(Array.from({ length: 1500 }, (_, n) => `k${n}`)).then(() => 1));
    await cache.getOrSet('outer', () => cache.get('index'));
    await cache.invalidateKeys('k1499');
    expect(await present(cache, ['index', 'outer'])).toEqual(['index', 'outer']);
    await cache.invalidateKeys('k1499', { mode: 'reference' });
    expect(await present(cache, ['index', 'outer'])).toEqual([]);
  });
});

describe('a cohort', () => {
  const keys = ['a', 'b', 'c'];
  const write = (cache) =>
    cache.setMany(
      keys.map((key, n) => ({ key, value: { n }, trackers: [Book(n)], isolate: true })),
      { cohort: true },
    );

  test.each([
    ['a tracker', (cache) => cache.invalidate(Book(1))],
    ['a delete', (cache) => cache.delete('c')],
    ['a pattern', (cache) => cache.invalidateKeys('a*')],
    ['a pattern with a value', (cache) => cache.invalidateKeys('*', { value: { n: 2 } })],
  ])('goes whole when %s covers one member', async (_, invalidate) => {
    const cache = await organization.open();
    expect(await write(cache)).toEqual([true, true, true]);
    await cache.invalidateKeys('z*');
    expect(await present(cache, keys)).toEqual(keys);
    await invalidate(cache);
    expect(await present(cache, keys)).toEqual([]);
  });

  test('is not written at all where one member cannot be', async () => {
    const cache = await organization.open({ policies: [{ keys: 'b', cache: false }] });
    expect(await write(cache)).toEqual([false, false, false]);
    expect(await present(cache, keys)).toEqual([]);
  });
});
