import { describe, expect, test } from '@jest/globals';
import { Book, eventually, gate, present, useOrganization, User } from '../support/organization.js';

const organization = useOrganization();

describe('a value from before an invalidation is never stored', () => {
  const invalidations = {
    tracker: (cache) => cache.invalidate(Book(1)),
    delete: (cache) => cache.delete('k'),
    pattern: (cache) => cache.invalidateKeys('k*'),
    flush: (cache) => cache.flush(),
  };

  test.each(Object.keys(invalidations))('a slow fill, overtaken by a %s', async (kind) => {
    const [reader, writer] = [await organization.open(), await organization.open()];
    const held = gate();
    const filling = reader.getOrSet('k', async () => (await held.pass(), Book(1), 'old'));
    await held.reached;
    await invalidations[kind](writer);
    held.open();
    expect(await filling).toBe('old');
    expect(await reader.has('k')).toBe(false);
  });

  test('a scope that read its data before the invalidation and writes after it', async () => {
    const cache = await organization.open();
    const held = gate();
    const request = cache.run(async () => {
      await held.pass();
      Book(1);
      return [await cache.set('set', 'old'), await cache.getOrSet('filled', () => 'old')];
    });
    await Book(1).invalidate();
    await cache.set('set', 'new', { trackers: [Book(1)] });
    held.open();
    expect(await request).toEqual([false, 'old']);
    expect(await cache.getMany(['set', 'filled'])).toEqual(['new', undefined]);
  });

  test('get then set outside a scope, even where a later caller writes first', async () => {
    const cache = await organization.open();
    const options = { trackers: [Book(1)] };
    await cache.get('k');
    await Book(1).invalidate();
    await cache.get('k');
    await cache.set('k', 'new', options);
    expect(await cache.set('k', 'old', options)).toBe(false);
    await cache.get('k');
    expect(await cache.set('k', 'new', options)).toBe(true);
  });

  test('get then set outside a scope, where two callers missed together and one is slow', async () => {
    const cache = await organization.open();
    const options = { trackers: [Book(1)] };
    await Promise.all([cache.get('k'), cache.get('k')]);
    expect(await cache.set('k', 'old', options)).toBe(true);
    await Book(1).invalidate();
    expect(await cache.set('k', 'old', options)).toBe(false);
    expect(await cache.set('k', 'new', options)).toBe(true);
  });

  test('a scope that began before its client did', async () => {
    const first = await organization.open();
    expect(await first.run(async () => (await organization.open()).set('k', 1))).toBe(false);
  });
});

describe("a scope's own invalidations", () => {
  test('spare a set that follows them, and no fill', async () => {
    const cache = await organization.open();
    await cache.run(async () => {
      await cache.set('before', 1, { trackers: [User(7)] });
      await User(7).invalidate();
      await User(7).invalidate();
      await cache.delete('/users/7');
      await cache.flush();
      expect(await cache.set('/users/7', 'new')).toBe(true);
      await cache.getOrSet('filled', () => 'new');
    });
    await Book(9).invalidate();
    expect(await present(cache, ['before', '/users/7', 'filled'])).toEqual(['/users/7']);
  });

  test.each(['before', 'after', 'in the same commit'])("do not where someone else's came %s", async (when) => {
    const cache = await organization.open();
    const handle = Book(1);
    const theirs = () => cache.run(() => handle.invalidate());
    await cache.run(async () => {
      if (when === 'before') await theirs();
      await Promise.all([handle.invalidate(), when === 'in the same commit' && theirs()]);
      if (when === 'after') await theirs();
      expect(await cache.set('k', 'mine', { trackers: [handle] })).toBe(false);
    });
  });

  test('do not spare a fill that had begun before', async () => {
    const cache = await organization.open();
    const held = gate();
    await cache.run(async () => {
      const filling = cache.getOrSet('k', async () => {
        Book(1);
        await held.pass();
        await cache.set('set inside', 'old');
        return cache.getOrSet('nested', () => 'old');
      });
      await held.reached;
      await Book(1).invalidate();
      held.open();
      await filling;
    });
    expect(await present(cache, ['k', 'set inside', 'nested'])).toEqual([]);
  });
});

describe('the log', () => {
  test('has one row a target, and concurrent calls share a commit', async () => {
    const cache = await organization.open();
    await Promise.all(Array.from({ length: 64 }, (_, n) => Book(n % 32).invalidate()));
    expect(
      await organization.query('select count(*)::int, count(distinct xmin::text)::int as commits from log'),
    ).toEqual([{ count: 32, commits: 1 }]);
    await cache.invalidate(Book(0), { reason: 'again' });
    expect(await organization.query('select subject, reason from log order by position desc limit 1')).toEqual([
      { subject: 'Book(0)', reason: 'again' },
    ]);
    expect(await organization.count('log')).toBe(32);
  });

  test('reaches every process before invalidate() resolves', async () => {
    const caches = await Promise.all(['a', 'b', 'c', 'c'].map((app) => organization.open({ app })));
    for (let round = 0; round < 40; round++) {
      for (const cache of caches) await cache.set('k', round, { trackers: [Book(1)] });
      await caches[round % 4].invalidate(Book(1));
      expect(await Promise.all(caches.map((cache) => cache.has('k')))).toEqual([false, false, false, false]);
    }
  });

  test("with wait: 'commit' it is applied here at once, and delivered() waits for the others", async () => {
    const [here, there] = [await organization.open(), await organization.open()];
    for (const cache of [here, there]) await cache.set('k', 1, { trackers: [Book(1)] });
    const receipt = await here.invalidate(Book(1), { wait: 'commit' });
    expect(await here.has('k')).toBe(false);
    expect(await receipt.delivered()).toBe(true);
    expect(await there.has('k')).toBe(false);
  });

  test('a process that closed holds nobody up', async () => {
    const cache = await organization.open();
    await (await organization.open({ lease: '1h' })).close();
    await expect((await cache.invalidate(Book(1), { wait: 'commit' })).delivered({ timeout: '20s' })).resolves.toBe(
      true,
    );
  });

  test('apps narrows an invalidation', async () => {
    const caches = await Promise.all(['a', 'b', 'c'].map((app) => organization.open({ app })));
    for (const cache of caches) await cache.set('k', 1, { trackers: [Book(1)] });
    await caches[0].invalidate(Book(1), { apps: ['b', 'c'] });
    expect(await Promise.all(caches.map((cache) => cache.has('k')))).toEqual([true, false, false]);
    await eventually(async () => expect(await caches[0].keys(Book(1))).toEqual([{ app: 'a', key: 'k' }]));
  });

  test('an entry older than the window is checked against the registry', async () => {
    const cache = await organization.open({ windowSize: 10, sweepInterval: '1h' });
    for (const id of [1, 2]) await cache.set(`book${id}`, id, { trackers: [Book(id)] });
    await cache.set('deleted', 1);
    // Or the link queue would find them dead, and remove them while the window still has their rows.
    await Book(1).keys();
    await Book(1).invalidate();
    await cache.delete('deleted');
    await cache.invalidate(Array.from({ length: 4500 }, (_, n) => Book(100 + n)));
    expect(cache.stats().windowSize).toBeLessThanOrEqual(10);
    expect(await present(cache, ['book1', 'book2', 'deleted'])).toEqual(['book2']);
  });

  test('one older than the window of patterns is a miss', async () => {
    const cache = await organization.open({ windowSize: 10, sweepInterval: '1h' });
    await cache.set('k', 1);
    await cache.invalidateKeys('k*');
    await Promise.all(Array.from({ length: 20 }, (_, n) => cache.invalidateKeys(`other${n}*`)));
    expect(await cache.has('k')).toBe(false);
  });
});
