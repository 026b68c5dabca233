import { setImmediate } from 'node:timers/promises';
import { describe, expect, test } from '@jest/globals';
import { ConfigurationError, LimitExceededError, param, tracker } from 'keytracker';
import { Book, gate, present, useOrganization, User, Users } from '../support/organization.js';

const organization = useOrganization();
const keysOf = async (cache, handle) => (await cache.keys(handle)).map(({ key }) => key);

describe('what a key is linked to', () => {
  test('the tags made earlier in its scope, and none made later', async () => {
    const cache = await organization.open();
    await cache.run(async () => {
      User(7);
      await cache.set('/users/7', 'ann');
      Book(1);
      await cache.set('/books/1', 'dune');
    });
    expect(await User(7).keys()).toEqual([
      { app: 'books', key: '/books/1' },
      { app: 'books', key: '/users/7' },
    ]);
    expect(await keysOf(cache, Book(1))).toEqual(['/books/1']);
    await Book(1).invalidate();
    expect(await present(cache, ['/users/7', '/books/1'])).toEqual(['/users/7']);
    expect(await keysOf(cache, User(7))).toEqual(['/users/7']);
  });

  test('the tags of its fill and of its trackers option, also outside a scope', async () => {
    const cache = await organization.open();
    await cache.getOrSet('filled', async () => (await setImmediate(), Book(1), 1));
    await cache.set('named', 1, { trackers: [Book(1)] });
    await cache.set('untracked', 1);
    await Book(1).invalidate();
    expect(await present(cache, ['filled', 'named', 'untracked'])).toEqual(['untracked']);
  });

  test('a handle from outside the scope counts once tag() is called', async () => {
    const cache = await organization.open();
    const handle = Book(1);
    await cache.run(async () => {
      await cache.set('before', 1);
      handle.tag();
      await cache.set('after', 1);
    });
    expect(await keysOf(cache, handle)).toEqual(['after']);
  });

  test('nothing from another scope, concurrent or enclosing', async () => {
    const cache = await organization.open();
    const held = gate();
    const first = cache.run(async () => {
      Book(1);
      await held.pass();
      await cache.run(() => cache.set('nested', 1));
      await cache.set('one', 1);
    });
    await cache.run(async () => (Book(2), cache.set('two', 1)));
    held.open();
    await first;
    expect(await keysOf(cache, Book(1))).toEqual(['one']);
    expect(await keysOf(cache, Book(2))).toEqual(['two']);
  });

  test('writing it again replaces its links', async () => {
    const cache = await organization.open();
    await cache.set('page', 1, { trackers: [Book(1), Book(2)] });
    expect(await keysOf(cache, Book(1))).toEqual(['page']);
    await cache.set('page', 2, { trackers: [Book(2), Book(3)] });
    expect(await Promise.all([1, 2, 3].map((id) => keysOf(cache, Book(id))))).toEqual([[], ['page'], ['page']]);
    await Book(1).invalidate();
    expect(await cache.get('page')).toBe(2);
  });
});

describe('filters and parents', () => {
  test('a parent reaches what its own filter linked, and a child leaves its siblings alone', async () => {
    const cache = await organization.open();
    const keys = ['/users/1', '/books/of/1', '/users/2', '/books/of/2'];
    const fill = () => Promise.all(keys.map((key) => cache.run(async () => (User(key.at(-1)!), cache.set(key, true)))));
    await fill();
    await User(1).invalidate();
    expect(await present(cache, keys)).toEqual(['/users/2', '/books/of/2']);
    await fill();
    await Users().invalidate();
    expect(await present(cache, keys)).toEqual(['/books/of/1', '/books/of/2']);
  });

  test('a named tracker whose filter refuses the key is an error, and its parent is not', async () => {
    const cache = await organization.open();
    await expect(cache.set('users-7', 1, { trackers: [Users()] })).rejects.toThrow(/Users\(\).*users-7.*\/users\/\*/);
    await expect(cache.getOrSet('users-7', () => 1, { trackers: [Users()] })).rejects.toThrow(TypeError);
    expect(await cache.has('users-7')).toBe(false);
    expect(await cache.set('users-7', 1, { trackers: [User(7)] })).toBe(true);
  });

  test('a cycle of parents ends, and an endless chain is refused', async () => {
    const cache = await organization.open();
    const Ring = tracker('Ring', { params: [param.int('n')], parents: (n) => [Ring((n + 1) % 3)] });
    await cache.run(async () => (Ring(0), cache.set('ring', 1)));
    expect(await keysOf(cache, Ring(2))).toEqual(['ring']);
    const Chain = tracker('Chain', { params: [param.int('n')], parents: (n) => [Chain(n + 1)] });
    expect(() => cache.run(() => Chain(0))).toThrow(LimitExceededError);
  });

  test('two versions of one tracker with different filters both count', async () => {
    const cache = await organization.open();
    const [Old, New] = [['/a/*'], ['/b/*']].map((keys) => tracker('Section', { keys }));
    await cache.run(async () => {
      Old();
      New();
      await cache.setMany(['/a/1', '/b/1', '/c/1'].map((key) => ({ key, value: 1 })));
    });
    expect(await keysOf(cache, New())).toEqual(['/a/1', '/b/1']);
  });
});

describe('a hit tags what the miss would have', () => {
  const pageFrom = (cache, key) => cache.run(() => cache.getOrSet('page', () => cache.get(key)));

  test("the fill's tags, but not the rest of the first writer's", async () => {
    const cache = await organization.open();
    await cache.run(async () => (User(7), cache.getOrSet('book', () => (Book(1), 'dune'))));
    await pageFrom(cache, 'book');
    expect(await keysOf(cache, Book(1))).toEqual(['book', 'page']);
    expect(await keysOf(cache, User(7))).toEqual(['book']);
  });

  test('for get then set, the tags made in between, even where they were also made before', async () => {
    const cache = await organization.open();
    await cache.run(async () => {
      User(7);
      Book(1);
      await cache.get('book');
      Book(1);
      await cache.set('book', 'dune');
    });
    await pageFrom(cache, 'book');
    expect(await keysOf(cache, Book(1))).toEqual(['book', 'page']);
    expect(await keysOf(cache, User(7))).toEqual(['book']);
  });

  test("for a bare set, its scope's", async () => {
    const cache = await organization.open();
    await cache.run(async () => (User(7), cache.set('book', 'dune')));
    await pageFrom(cache, 'book');
    expect(await keysOf(cache, User(7))).toEqual(['book', 'page']);
  });

  test("a tag whose filter refused the entry's own key", async () => {
    const cache = await organization.open();
    await cache.getOrSet('count', () => (Users(), 3));
    await cache.getOrSet('/users/summary', () => cache.get('count'));
    expect(await keysOf(cache, Users())).toEqual(['/users/summary']);
  });

  test("a caller's own trackers count where it takes another's fill", async () => {
    const cache = await organization.open();
    const trackers = [Book(1)];
    const first = cache.getOrSet('inner', () => setImmediate('x'));
    await Promise.all([first, cache.getOrSet('page', () => cache.getOrSet('inner', () => 'y', { trackers }))]);
    expect(await cache.get('page')).toBe('x');
    expect(await keysOf(cache, Book(1))).toEqual(['page']);
  });

  test('so does a fill that another request ran', async () => {
    const cache = await organization.open();
    const held = gate();
    const book = () => cache.getOrSet('book', async () => (await held.pass(), Book(1), 'dune'));
    const first = cache.run(book);
    await held.reached;
    const second = cache.run(() => cache.getOrSet('page', book));
    await setImmediate();
    held.open();
    await Promise.all([first, second]);
    expect(await keysOf(cache, Book(1))).toEqual(['book', 'page']);
  });
});

describe('isolate', () => {
  const ways = {
    getOrSet: (cache, id) => cache.getOrSet(`book${id}`, () => (Book(id), id), { isolate: true }),
    set: (cache, id) => cache.set(`book${id}`, id, { isolate: true, trackers: [Book(id)] }),
    'get then set': async (cache, id) => {
      await cache.get(`book${id}`);
      Book(id);
      await cache.set(`book${id}`, id, { isolate: true });
    },
  };

  test.each(Object.keys(ways))('with %s, each item follows only itself and the list follows all', async (way) => {
    const cache = await organization.open();
    await cache.run(async () => {
      for (const id of [1, 2, 3]) await ways[way](cache, id);
      await cache.set('list', [1, 2, 3]);
    });
    await Book(1).invalidate();
    expect(await present(cache, ['book1', 'book2', 'book3', 'list'])).toEqual(['book2', 'book3']);
  });

  test('an item that a list holds twice keeps its links', async () => {
    const cache = await organization.open();
    await cache.run(() => Promise.all([1, 2, 1].map((id) => ways['get then set'](cache, id))));
    await Book(1).invalidate();
    expect(await cache.has('book1')).toBe(false);
  });

  test('keeps working in a scope that has tagged more than it can remember', async () => {
    const cache = await organization.open();
    await cache.run(async () => {
      await cache.get('early');
      for (let id = 0; id < 60_000; id++) Book(id);
      await expect(cache.set('early', 1)).rejects.toThrow(LimitExceededError);
      await expect(cache.set('early', 1, { isolate: true })).rejects.toThrow(LimitExceededError);
      for (const [index, way] of Object.values(ways).entries()) await way(cache, 70_000 + index);
    });
    await cache.invalidate([Book(5), Book(70_002)]);
    expect(await present(cache, ['book70000', 'book70001', 'book70002'])).toEqual(['book70000', 'book70001']);
  });
});

test("a handle uses the scope's client, else the only one", async () => {
  await expect(Book(1).invalidate()).rejects.toThrow(/Book\(1\).invalidate\(\) needs a client/);
  const books = await organization.open();
  const shop = await organization.open({ app: 'shop' });
  await expect(Book(1).invalidate()).rejects.toThrow(ConfigurationError);
  await shop.run(() => Book(1).invalidate());
  expect([books, shop].map((cache) => cache.stats().invalidations)).toEqual([0, 1]);
  await shop.close();
  await Book(1).invalidate();
  expect(books.stats().invalidations).toBe(1);
});
