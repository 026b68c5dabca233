import { performance } from 'node:perf_hooks';
import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { afterEach, describe, expect, jest, test } from '@jest/globals';
import { Book, eventually, gate, useOrganization, User } from '../support/organization.js';

const organization = useOrganization();
afterEach(() => void jest.restoreAllMocks());

const down = () => Promise.reject(new Error('origin down'));

/** Evenly spread over [0, 1), so that a share of draws is near its probability without any luck. */
function evenRandom() {
  let n = 0;
  return () => (++n * 0.6180339887) % 1;
}

/** A client whose entries can be aged without waiting. It does not hear the registry's clock for ten minutes. */
async function openWithClock(options = {}) {
  const cache = await organization.open({ lease: '1h', pollInterval: '10m', sweepInterval: '1h', ...options });
  await cache.invalidate(Book(0), { at: new Date(2100, 0) });
  await sleep(100);
  const real = performance.now.bind(performance);
  let skipped = 0;
  jest.spyOn(performance, 'now').mockImplementation(() => real() + skipped);
  return { cache, skipSeconds: (seconds) => void (skipped += seconds * 1000) };
}

describe('probabilistic freshness', () => {
  async function missRate(cache) {
    let misses = 0;
    for (let read = 0; read < 1000; read++) if ((await cache.run(() => cache.get('k'))) === undefined) misses++;
    return misses / 1000;
  }

  test('always hits before minTtl, never after ttl, and refetches at the given rate in between', async () => {
    const { cache, skipSeconds } = await openWithClock({ random: evenRandom() });
    await cache.set('k', 1, { minTtl: '100s', ttl: '500s', refreshProbability: 0.2 });
    expect(await missRate(cache)).toBe(0);
    skipSeconds(101);
    expect(await missRate(cache)).toBeCloseTo(0.2, 2);
    skipSeconds(400);
    expect(await missRate(cache)).toBe(1);
  });

  test('with minTtl: 0, even a read in the millisecond of the write may refetch', async () => {
    const cache = await organization.open();
    let fills = 0;
    for (let n = 0; n < 50; n++)
      await cache.getOrSet('k', () => ++fills, { ttl: '1h', minTtl: 0, refreshProbability: 1 });
    expect(fills).toBe(50);
  });

  test('by default the rate rises with age', async () => {
    const { cache, skipSeconds } = await openWithClock({ random: evenRandom() });
    await cache.set('k', 1, { minTtl: '100s', ttl: '500s' });
    skipSeconds(200);
    expect(await missRate(cache)).toBeCloseTo(0.25, 1);
    skipSeconds(200);
    expect(await missRate(cache)).toBeCloseTo(0.75, 1);
  });

  test('refetches share a flight, return the fresh value and start both lifetimes anew', async () => {
    const { cache, skipSeconds } = await openWithClock();
    const options = { minTtl: '100s', ttl: '200s', refreshProbability: 1 };
    await cache.getOrSet('k', () => 'old', options);
    skipSeconds(150);
    const fill = jest.fn(async () => (await setImmediate(), 'new'));
    expect(await Promise.all([1, 2, 3].map(() => cache.getOrSet('k', fill, options)))).toEqual(['new', 'new', 'new']);
    skipSeconds(90);
    expect(await cache.getOrSet('k', fill, options)).toBe('new');
    expect(fill).toHaveBeenCalledTimes(1);
  });

  test('where a refetch fails, the cached value serves until ttl', async () => {
    const { cache, skipSeconds } = await openWithClock();
    await cache.set('k', 'old', { minTtl: 0, ttl: '200s', refreshProbability: 1 });
    expect(await cache.getOrSet('k', down)).toBe('old');
    skipSeconds(201);
    await expect(cache.getOrSet('k', down)).rejects.toThrow('origin down');
  });
});

describe('drift', () => {
  const always = { minTtl: 0, ttl: '1h', refreshProbability: 1 };

  test('is a changed value that no invalidation covered, and is recorded without the value', async () => {
    const cache = await organization.open();
    const events: unknown[] = [];
    cache.on('drift', (event) => events.push(event));
    const fetch = (value, before = async () => {}) =>
      cache.getOrSet('k', async () => (Book(1), await before(), value), always);
    await fetch({ a: 1, b: 'secret-1' });
    await fetch({ b: 'secret-1', a: 1 });
    await fetch({ b: 'secret-2' }, () => cache.run(() => Book(1).invalidate()));
    await fetch({ b: 'secret-2' });
    expect(events).toEqual([]);
    await fetch({ b: 'secret-3' });
    expect(events).toEqual([{ type: 'drift', app: 'books', cache: '', key: 'k', trackers: ['Book(1)'] }]);
    await cache.close();
    const rows = await organization.query('select * from drift');
    expect(rows).toMatchObject([{ app: 'books', key: 'k', trackers: ['Book(1)'] }]);
    expect(
      JSON.stringify([rows, organization.warnings, await organization.query('select * from entries')]),
    ).not.toContain('secret');
  });

  test('its record is bounded', async () => {
    const cache = await organization.open();
    for (let batch = 0; batch < 4; batch++) {
      const keys = Array.from({ length: 300 }, (_, n) => `k${batch}-${n}`);
      for (const value of [1, 2]) await Promise.all(keys.map((key) => cache.getOrSet(key, () => value, always)));
      await eventually(async () => expect(await organization.count('drift')).toBe(Math.min(1000, 300 * (batch + 1))));
    }
  });

  test('verify samples hits in the background, and mends what it finds', async () => {
    const cache = await organization.open({ verify: 0.1, random: evenRandom() });
    await cache.set('k', 'old');
    const same = jest.fn(() => 'old');
    for (let read = 0; read < 500; read++) await cache.getOrSet('k', same).then(() => setImmediate());
    expect(same.mock.calls.length / 500).toBeCloseTo(0.1, 1);
    expect(cache.stats().drifts).toBe(0);
    expect(await cache.getOrSet('k', () => 'new', { verify: 1 })).toBe('old');
    await eventually(async () => expect([cache.stats().drifts, await cache.get('k')]).toEqual([1, 'new']));
  });
});

describe('grace', () => {
  const grace = { staleWhileRevalidate: '1h', staleIfError: '1h' };
  async function expired(cache, options) {
    await cache.run(async () => (User(7), cache.getOrSet('k', () => (Book(1), 'old'), { ttl: 1, ...options })));
    await sleep(5);
  }

  test('an expired entry serves while one refill runs, which keeps its trackers and gains those of the request that began it', async () => {
    const cache = await organization.open();
    await expired(cache, { staleWhileRevalidate: '1h' });
    const held = gate();
    const fill = jest.fn(async () => (await held.pass(), Book(2), 'new'));
    expect(await cache.get('k')).toBeUndefined();
    for (const id of [50, 51]) expect(await cache.run(() => (Book(id), cache.getOrSet('k', fill)))).toBe('old');
    held.open();
    await eventually(async () => expect(await cache.get('k')).toBe('new'));
    expect(fill).toHaveBeenCalledTimes(1);
    const linked = await Promise.all(
      [User(7), Book(1), Book(2), Book(50), Book(51)].map(async (handle) => (await handle.keys()).length),
    );
    expect(linked).toEqual([1, 1, 1, 1, 0]);
  });

  test('a refill has the stamp of its request, whose data it may use', async () => {
    const cache = await organization.open();
    await expired(cache, grace);
    const held = gate();
    const refusal = new Promise((resolve) => cache.on('write-refused', resolve));
    await cache.getOrSet('k', async () => (await held.pass(), 'overtaken'));
    await Book(1).invalidate();
    held.open();
    expect(await refusal).toMatchObject({ cause: 'outdated' });

    await expired(cache, grace);
    await cache.run(async () => {
      await cache.run(() => Book(2).invalidate());
      const refused = new Promise((resolve) => cache.on('write-refused', resolve));
      await cache.getOrSet('k', () => (Book(2), 'read before'));
      expect(await refused).toMatchObject({ cause: 'outdated' });
    });
    await cache.run(() => cache.getOrSet('k', () => (Book(2), 'new')));
    await eventually(async () => expect(await cache.get('k')).toBe('new'));
  });

  test('staleIfError serves while the origin fails or hangs, for the stated time', async () => {
    const { cache, skipSeconds } = await openWithClock();
    await expired(cache, { staleIfError: '100s' });
    expect(await cache.getOrSet('k', down)).toBe('old');
    expect(await cache.getOrSet('k', () => new Promise(() => {}), { timeout: 10 })).toBe('old');
    skipSeconds(101);
    await expect(cache.getOrSet('k', down)).rejects.toThrow('origin down');
  });

  test('an invalidated entry never serves, also where the invalidation came during the failing fill', async () => {
    const cache = await organization.open();
    await expired(cache, grace);
    await Book(1).invalidate();
    await expect(cache.getOrSet('k', down)).rejects.toThrow('origin down');
    await expired(cache, { staleIfError: '1h' });
    await expect(cache.getOrSet('k', () => Book(1).invalidate().then(down))).rejects.toThrow('origin down');
  });

  test('a soft invalidation only expires, and does not undo a hard one', async () => {
    const cache = await organization.open();
    await cache.set('graced', 'old', { ...grace, trackers: [Book(1)] });
    await cache.set('plain', 'old', { trackers: [Book(1)] });
    await cache.set('hard', 'old', { ...grace, trackers: [Book(2)] });
    await Book(2).invalidate();
    await cache.invalidate([Book(1), Book(2)], { soft: true });
    const values = await Promise.all(['graced', 'plain', 'hard'].map((key) => cache.getOrSet(key, () => 'new')));
    expect(values).toEqual(['old', 'new', 'new']);
    await eventually(async () => expect(await cache.get('graced')).toBe('new'));
  });

  test('what is built from a stale value is not stored', async () => {
    const cache = await organization.open();
    await expired(cache, { staleIfError: '1h' });
    await cache.run(async () => {
      const page = await cache.getOrSet('page', () => cache.getOrSet('k', down));
      expect([page, await cache.set('copy', page)]).toEqual(['old', false]);
    });
    await cache.getOrSet('through run', () => cache.run(() => cache.getOrSet('k', down)));
    expect([await cache.has('page'), await cache.has('through run')]).toEqual([false, false]);
  });

  test.each([{ verify: 1 }, { ttl: 1, staleWhileRevalidate: '1h' }])(
    'a request from before an invalidation starts no refill with its old data: %j',
    async (options) => {
      const cache = await organization.open();
      const held = gate();
      const render = jest.fn(() => 'old');
      const slow = cache.run(async () => (Book(1), await held.pass(), cache.getOrSet('k', render, options)));
      await Book(1).invalidate();
      await cache.getOrSet('k', () => (Book(1), 'new'), options);
      await sleep(5);
      held.open();
      expect(await slow).toBe('new');
      expect(render).not.toHaveBeenCalled();
    },
  );

  test('refills of a list whose items change do not gather trackers', async () => {
    const cache = await organization.open();
    const sizes: number[] = [];
    cache.on('write', ({ trackers }) => sizes.push(trackers.length));
    for (let round = 0; round < 3; round++) {
      const fill = jest.fn(() => Array.from({ length: 200 }, (_, n) => Book(round * 200 + n).id));
      await eventually(async () => {
        // A read starts no refill while the last one's entry is fresh.
        if (fill.mock.calls.length === 0) await cache.getOrSet('latest', fill, { ttl: 1, staleWhileRevalidate: '1h' });
        expect(sizes).toHaveLength(round + 1);
      });
    }
    expect(sizes).toEqual([200, 200, 200]);
  });
});
