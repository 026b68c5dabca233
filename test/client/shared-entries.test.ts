import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from '@jest/globals';
import { customStore, memoryStore, param, tracker } from 'keytracker';
import { mapDriver } from '../stores/map-driver.js';
import { Book, eventually, gate, present, useOrganization } from '../support/organization.js';

const organization = useOrganization();

function sharing() {
  const driver = mapDriver();
  const open = (options = {}, memory = false) =>
    organization.open({ stores: [...(memory ? [memoryStore()] : []), customStore(driver)], ...options });
  return { driver, open };
}

describe('after a deploy with the shared store kept warm', () => {
  const Shelf = tracker('Shelf');
  const define = (options = {}) => tracker('Item', { params: ['id'], ...options });

  test.each([
    ['a new parent', {}, { parents: () => [Shelf()] }],
    ['a wider filter', { keys: '/other/*' }, { keys: ['/other/*', '/items/*'] }],
    ['another spelling', {}, { params: [param.int('id')] }],
  ])('an entry is a miss where its tracker has %s, and others stay', async (_, before, after) => {
    const { open } = sharing();
    const fill = (cache, Item) => cache.run(() => (Item('007'), cache.getOrSet('/items/7', () => 1)));
    const Old = define(before);
    const old = await open({ trackers: [Old] });
    await fill(old, Old);
    await old.getOrSet('book', () => (Book(1), 1));
    expect(await present(await open({ trackers: [define(before)] }), ['/items/7', 'book'])).toHaveLength(2);

    const New = define(after);
    const deployed = await open();
    expect(await present(deployed, ['/items/7', 'book'])).toEqual(['book']);
    await fill(deployed, New);
    expect(await (await open()).has('/items/7')).toBe(true);
  });

  test('a hit tags a new parent whose filter takes only the key that is built from it', async () => {
    const { open } = sharing();
    const Old = define();
    await (await open()).getOrSet('item', () => (Old('a,"b'), 1));
    const Pages = tracker('Pages', { keys: '/pages/*' });
    define({ parents: (id) => (id === 'a,"b' ? [Pages()] : []) });
    const deployed = await open();
    expect(await deployed.getOrSet('/pages/1', () => deployed.get('item'))).toBe(1);
    await deployed.invalidate(Pages());
    expect(await present(deployed, ['item', '/pages/1'])).toEqual(['item']);
  });

  test("a release reads only its own entries, and invalidations reach every release's", async () => {
    const { open } = sharing();
    const clients = [await open({ release: 'a' }, true), await open({ release: 'b' }, true), await open({}, true)];
    const read = (version) => clients.map((cache, n) => () => cache.getOrSet('k', () => (Book(1), `${version} ${n}`)));
    const inTurn = async (reads) => [await reads[0](), await reads[1](), await reads[2]()];
    expect(await inTurn(read('first'))).toEqual(['first 0', 'first 1', 'first 2']);
    await clients[0].delete('k');
    expect(await inTurn(read('second'))).toEqual(['second 0', 'second 1', 'second 2']);
    await clients[1].invalidate(Book(1));
    expect(await read('third')[0]()).toBe('third 0');
    expect(await (await open({ release: 'a' })).get('k')).toBe('third 0');
    await expect(open({ release: '' })).rejects.toThrow('release must be a name');
  });
});

test.each([1, 40])('a grace counts from the first soft invalidation, not from the %d after it', async (repeats) => {
  const cache = await sharing().open();
  const read = (key, grace, fill) => cache.getOrSet(key, () => (Book(1), fill()), { staleIfError: grace });
  const fail = () => Promise.reject(new Error('origin down'));
  await Promise.all([read('short', 300, () => 'old'), read('long', '1h', () => 'old')]);
  await Book(1).invalidate({ soft: true });
  await sleep(310);
  for (let count = 0; count < repeats; count++) await Book(1).invalidate({ soft: true });
  await expect(read('short', 300, fail)).rejects.toThrow('origin down');
  expect(await read('long', '1h', fail)).toBe('old');
});

describe('a background refill', () => {
  test.each([
    ['staleWhileRevalidate', { ttl: 1, staleWhileRevalidate: '1h' }, {}],
    ['a soft invalidation', { staleWhileRevalidate: '1h' }, {}],
    ['verify', {}, { verify: 1 }],
  ])('for %s follows the tags of the request that began it, unless isolated', async (reason, first, second) => {
    const cache = await organization.open();
    for (const key of ['k', 'isolated']) {
      await cache.run(() => (Book(1), cache.getOrSet(key, () => 'old', first)));
      await (reason.includes('soft') ? Book(1).invalidate({ soft: true, apps: 'books' }) : sleep(5));
      await cache.run(() => (Book(2), cache.getOrSet(key, () => 'new', { ...second, isolate: key !== 'k' })));
      await eventually(async () => expect(await cache.get(key)).toBe('new'));
      await Book(2).invalidate();
      expect(await cache.has(key)).toBe(key === 'isolated');
    }
  });
});

describe("a set reaches other processes' memory", () => {
  const brisk = { lease: '1500ms' };

  test('which then read the shared store', async () => {
    const { open } = sharing();
    const [here, there] = [await open(brisk, true), await open(brisk, true)];
    await there.getOrSet('k', () => 'old');
    await here.set('k', 'new');
    await eventually(async () => expect(await there.get('k')).toBe('new'));
    expect(await organization.count('log')).toBe(0);
  });

  test('without a shared store: they drop what differs, and the writer keeps its own', async () => {
    const [here, there] = [await organization.open(brisk), await organization.open(brisk)];
    await there.getOrSet('same', () => 'value');
    await there.getOrSet('k\0', () => 'old');
    await here.setMany([
      { key: 'same', value: 'value' },
      { key: 'k\0', value: 'new' },
    ]);
    await eventually(async () => expect(await present(there, ['k\0', 'same'])).toEqual(['same']));
    await eventually(async () => expect(await here.get('k\0')).toBe('new'));
  });

  test('also one that was reading the old value from the shared store', async () => {
    const { driver, open } = sharing();
    const held = gate();
    let hold = true;
    const get = async (keys) => {
      const values = await driver.get(keys);
      if (hold && !(hold = false)) await held.pass();
      return values;
    };
    const here = await open(brisk);
    const stores = [memoryStore(), customStore({ ...driver, get }, { timeout: '1m' })];
    const there = await organization.open({ ...brisk, stores });
    await here.getOrSet('k', () => 'old');
    const reading = there.get('k');
    await held.reached;
    await there.getOrSet('marker', () => 'old');
    await here.set('k', 'new');
    await here.set('marker', 'new');
    await eventually(async () => expect(await there.get('marker')).toBe('new'));
    held.open();
    await reading;
    await eventually(async () => expect(await there.get('k')).toBe('new'), 3000);
  });

  test('where they are too many to list', async () => {
    const [here, there] = [await organization.open(brisk), await organization.open(brisk)];
    await there.getOrSet('k', () => 'old');
    await here.setMany(Array.from({ length: 400 }, (_, n) => ({ key: n < 399 ? `${n}`.padEnd(8000) : 'k', value: n })));
    await eventually(async () => expect(await there.has('k')).toBe(false));
    expect(await organization.query('select writes from overwrites')).toEqual([{ writes: '"all"' }]);
  });

  test('and a fill tells nobody', async () => {
    const cache = await organization.open();
    await cache.getOrSet('filled', () => 1);
    await cache.run(async () => (await cache.get('scoped'), cache.set('scoped', 1)));
    await cache.get('unscoped');
    await cache.set('unscoped', 1);
    await cache.close();
    expect(cache.stats().writes).toBe(3);
    expect(await organization.count('overwrites')).toBe(0);
  });
});

describe('an entry that lacks a link of the code that reads it', () => {
  test('is a miss for a getOrSet that names the tracker', async () => {
    const { open } = sharing();
    await (await open()).getOrSet('k', () => 'old');
    const deployed = await open({}, true);
    const read = (value) => deployed.getOrSet('k', () => value, { trackers: [Book(1)] });
    expect([await read('linked'), await read('again')]).toEqual(['linked', 'linked']);
    await deployed.invalidate(Book(1));
    expect(await read('new')).toBe('new');
  });

  test("is filled again with its own links and the reader's", async () => {
    const cache = await organization.open();
    let fills = 0;
    for (const id of [1, 2, 1, 2]) await cache.getOrSet('k', () => ++fills, { trackers: [Book(id)] });
    await cache.invalidate(Book(1));
    expect([fills, await cache.get('k')]).toEqual([2, undefined]);
  });

  test('does not gather links without end', async () => {
    const cache = await organization.open();
    let links = 0;
    cache.on('write', ({ trackers }) => (links = Math.max(links, trackers.length)));
    for (let id = 0; id < 150; id++)
      await cache.run(() => (Book(-id - 1), cache.getOrSet('k', () => id, { trackers: [Book(id)] })));
    expect(links).toBeGreaterThan(100);
    expect(links).toBeLessThan(110);
  });

  test('leaves memory when the module with its new parent loads', async () => {
    const { open } = sharing();
    const Lazy = tracker('Lazy');
    await (await open()).getOrSet('k', () => (Lazy(), 'old'));
    // As in a new process.
    globalThis[Symbol.for('keytracker.defined')].delete('Lazy');
    const deployed = await open({}, true);
    expect(await deployed.get('k')).toBe('old');
    tracker('Lazy', { parents: () => [Book(1)] });
    await deployed.invalidate(Book(1));
    expect(await deployed.get('k')).toBeUndefined();
  });
});

test.each(['before', 'after'])('a set and a slow refill converge, where that ends %s word of it', async (when) => {
  const { open } = sharing();
  const [refiller, writer] = [await open({}, true), await open({}, true)];
  await refiller.getOrSet('witness', () => 'old');
  await refiller.getOrSet('k', () => 'old');
  const held = gate();
  const ended = gate();
  await refiller.getOrSet('k', async () => (await held.pass(), setImmediate(ended.pass), 'old'), { verify: 1 });
  await held.reached;
  await writer.setMany(['k', 'witness'].map((key) => ({ key, value: 'new' })));
  const heard = () => eventually(async () => expect(await refiller.get('witness')).toBe('new'));
  if (when === 'after') await heard();
  held.open();
  await ended.reached;
  await heard();
  await eventually(async () => expect(await refiller.get('k')).toBe(await writer.get('k')));
  if (when === 'after') expect(await refiller.get('k')).toBe('new');
});

test('an entry of too many sources gets no grace, as nobody could tell when that began', async () => {
  const cache = await sharing().open();
  const keys = Array.from({ length: 1001 }, (_, index) => `source${index}`);
  const read = (fill) => cache.getOrSet('page', fill, { staleIfError: '1h' });
  await read(async () => (await cache.getMany(keys), 'old'));
  expect(await cache.get('page')).toBe('old');
  await cache.invalidateKeys('source1', { soft: true, mode: 'reference' });
  await expect(read(() => Promise.reject(new Error('down')))).rejects.toThrow('down');
});
