import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from '@jest/globals';
import { Controller, Get, NotFoundException, Req, Res } from '@nestjs/common';
import { customStore, type KeyTracker } from 'keytracker';
import { Cached, Track } from 'keytracker/nest';
import { latch, Org, PLATFORMS, raw, startApp, staysPending, until, User } from './harness.js';

type Handler = (call: number, response: any, request: any) => unknown;

function serving(handler: Handler, options = {}) {
  let calls = 0;
  @Controller()
  class Origin {
    @Get('users/:id') @Track(User) @Cached(options) get(@Res({ passthrough: true }) response, @Req() request) {
      return handler(++calls, response, request);
    }
    @Get('own') @Cached(options) own(@Res() response, @Req() request) {
      return handler(++calls, response, request);
    }
  }
  return { controllers: [Origin] };
}

function missed(cache: KeyTracker, count: number) {
  return until(() => Object.values(cache.stats().misses).reduce((sum, misses) => sum + misses) >= count);
}

/** A shared store whose writes wait for `beforeSet`. */
function mapStore(beforeSet: () => unknown = () => {}) {
  const map = new Map();
  return customStore(
    {
      get: async (keys) => keys.map((key) => map.get(key)),
      set: async (items) => {
        await beforeSet();
        for (const { key, value } of items) map.set(key, value);
      },
      delete: async (keys) => keys.forEach((key) => map.delete(key)),
    },
    { timeout: '20s' },
  );
}

describe.each(PLATFORMS)('the fills of @Cached, on %s', (platform) => {
  test("follow the handler's tags and those of the entries that it read", async () => {
    const { outcome, cache } = await startApp(
      platform,
      serving(async () => {
        await sleep(1);
        Org('direct');
        return cache.getOrSet('inner', () => Org('inner').id);
      }),
    );
    await cache.getOrSet('inner', () => Org('inner').id);
    await outcome('/users/7');
    for (const org of ['direct', 'inner']) {
      expect(await outcome('/users/7')).toBe('HIT');
      await cache.invalidate(Org(org));
      expect(await outcome('/users/7')).toBe('MISS');
    }
  });

  test('are not kept where an invalidation came while they ran', async () => {
    const finish = latch();
    const { get, cache } = await startApp(
      platform,
      serving((call) => finish.opened.then(() => ({ call }))),
    );
    const slow = get('/users/7');
    await missed(cache, 1);
    await cache.invalidate(User(7));
    finish.open();
    expect((await slow).json).toEqual({ call: 1 });
    expect(await get('/users/7')).toMatchObject({ cache: 'MISS', json: { call: 2 } });
  });

  test('are shared by concurrent requests', async () => {
    const finish = latch();
    const { get, cache } = await startApp(
      platform,
      serving((call) => finish.opened.then(() => ({ call }))),
    );
    const answers = Promise.all([1, 2, 3, 4].map(() => get('/users/7')));
    await missed(cache, 4);
    finish.open();
    expect((await answers).map(({ json, cache }) => `${cache} ${json.call}`).sort()).toEqual([
      ...['HIT 1', 'HIT 1', 'HIT 1'],
      'MISS 1',
    ]);
  });

  test.each<[string, Handler]>([
    ['throws', () => Promise.reject(new Error('down'))],
    ['finds nothing', () => Promise.reject(new NotFoundException())],
    ['sets a cookie', (_, response) => void response.header('Set-Cookie', 'session=first')],
    ['varies by a header', (_, response) => void response.header('Vary', 'Lang')],
  ])('are not shared where the first %s', async (_, first) => {
    const finish = latch();
    const { get, cache, warnings } = await startApp(
      platform,
      serving((call, ...rest) => (call === 1 ? finish.opened.then(() => first(call, ...rest)) : 'mine')),
    );
    const leader = get('/users/7', { lang: 'en' });
    await missed(cache, 1);
    const waiter = get('/users/7', { lang: 'fr' });
    await missed(cache, 2);
    finish.open();
    await leader;
    expect(await waiter).toMatchObject({ status: 200, text: 'mine' });
    expect((await waiter).headers['set-cookie']).toBeUndefined();
    expect(warnings).toEqual([]);
  });

  test('let the waiters go when the first client hangs up, and do not keep its half-made answer', async () => {
    const finish = latch();
    const { get, send, cache } = await startApp(
      platform,
      serving(
        (call, response) =>
          call === 1 ? finish.opened.then(() => void response.send('half')) : void response.send('whole'),
        {
          timeout: '10m',
        },
      ),
    );
    const abort = new AbortController();
    const leader = send('GET', '/own', { signal: abort.signal });
    await missed(cache, 1);
    const waiter = get('/own');
    await missed(cache, 2);
    abort.abort();
    await expect(leader).rejects.toThrow();
    expect((await waiter).text).toBe('whole');
    finish.open();
    expect(await get('/own')).toMatchObject({ cache: 'HIT', text: 'whole' });
  });

  test.each([
    ['answers', () => 'slow', { status: 200, text: 'slow' }],
    ['throws', () => Promise.reject(new Error('down')), { status: 500 }],
  ])('past their timeout leave alone a handler that then %s', async (_, slow, expected) => {
    const finish = latch();
    const { get, warnings } = await startApp(
      platform,
      serving((call) => (call === 1 ? finish.opened.then(slow) : 'quick'), { timeout: 50 }),
    );
    const leader = get('/users/7');
    await until(() => warnings.some((warning) => warning.includes('too slow to be cached')));
    finish.open();
    expect(await leader).toMatchObject(expected);
    expect(await get('/users/7')).toMatchObject({ cache: 'MISS', text: 'quick' });
  });

  test.each<[string, string, Handler]>([
    ['returns', '/users/7', () => ({ a: 1 })],
    ['sends', '/own', (_, response) => void response.send({ a: 1 })],
    ['ends', '/own', (_, response) => void raw(response).end('{"a":1}')],
  ])('are in the shared store before the response leaves, where the handler %s', async (_, path, handler) => {
    const [writing, finish] = [latch(), latch()];
    const options = { app: `shared-${platform}-${_}`, stores: [mapStore(() => (writing.open(), finish.opened))] };
    const [first, second] = [
      await startApp(platform, { ...serving(handler), options }),
      await startApp(platform, { ...serving(handler), options }),
    ];
    const miss = first.get(path, { host: 'a.test' });
    await writing.opened;
    expect(await staysPending(miss)).toBe(true);
    finish.open();
    expect(await miss).toMatchObject({ cache: 'MISS', json: { a: 1 } });
    expect(await second.get(path, { host: 'a.test' })).toMatchObject({ cache: 'HIT', json: { a: 1 } });
  });

  test('make a held response look sent to its handler', async () => {
    const flags: unknown[] = [];
    const { get } = await startApp(
      platform,
      serving((_, response) => {
        response.send('first');
        flags.push(raw(response).headersSent, raw(response).writableEnded);
        throw new Error('after the answer');
      }),
    );
    expect(await get('/own')).toMatchObject({ status: 200, text: 'first' });
    expect(flags).toEqual([true, true]);
  });

  test.each<[string, string, Handler, number]>([
    ['a key of 8 KiB', `/users/7?${'x'.repeat(8192)}`, () => 'ok', 2],
    ['a value of 16 MiB', '/users/7', () => 'x'.repeat(2 ** 24 + 1), 2 ** 24 + 1],
    ['10,000 trackers', '/users/7', () => Array.from({ length: 10_001 }, (_, id) => Org(id)) && 'ok', 2],
  ])('serve uncached past %s', async (_, path, handler, length) => {
    const { get, warnings } = await startApp(platform, serving(handler));
    for (let round = 0; round < 2; round++) {
      const { status, bytes, cache } = await get(path);
      expect([status, bytes.length, cache === 'HIT']).toEqual([200, length, false]);
    }
    expect(warnings).toEqual([expect.stringMatching(/served uncached.*limit/)]);
  });

  test('expire after ttl', async () => {
    const { get } = await startApp(
      platform,
      serving((call) => ({ call }), { ttl: 30 }),
    );
    await get('/users/7');
    await sleep(60);
    expect(await get('/users/7')).toMatchObject({ cache: 'MISS', json: { call: 2 } });
  });

  describe('between minTtl and ttl', () => {
    /** `refetch` makes one request that chance picks to refetch. */
    async function start(handler: Handler, options = {}) {
      let chance = 0.9;
      const started = await startApp(platform, {
        ...serving(handler, { ttl: '1h', minTtl: 0, refreshProbability: 0.5, ...options }),
        options: { random: () => chance },
      });
      const drifts: unknown[] = [];
      started.cache.on('drift', (event) => drifts.push(event));
      await started.get('/users/7');
      const refetch = () => {
        chance = 0.1;
        return started.get('/users/7').finally(() => (chance = 0.9));
      };
      return { ...started, drifts, refetch };
    }

    test('a read refetches by chance, and a changed body is drift', async () => {
      const { get, refetch, drifts } = await start((call) => ({ call }));
      expect(await get('/users/7')).toMatchObject({ cache: 'HIT', json: { call: 1 } });
      expect(await refetch()).toMatchObject({ cache: 'MISS', json: { call: 2 } });
      expect(await get('/users/7')).toMatchObject({ cache: 'HIT', json: { call: 2 } });
      expect(drifts).toMatchObject([{ key: '/users/7', trackers: expect.arrayContaining(['User(7)']) }]);
    });

    test('nothing refetches before minTtl', async () => {
      const { refetch } = await start((call) => ({ call }), { minTtl: '30m' });
      expect((await refetch()).cache).toBe('HIT');
    });

    test('a changed header is not drift', async () => {
      const { refetch, drifts } = await start((call, response) => (response.header('X-Call', `${call}`), 'same'));
      expect([(await refetch()).cache, drifts]).toEqual(['MISS', []]);
    });

    test("the cached response stands in for a refetch that throws, without the failed handler's headers", async () => {
      const { refetch } = await start((call, response) => {
        if (call === 1) return { call };
        response.status(503).header('Retry-After', '5').header('Content-Type', 'text/csv');
        throw new Error('down');
      });
      const answer = await refetch();
      expect(answer).toMatchObject({ status: 200, cache: 'HIT', json: { call: 1 } });
      expect(answer.headers['content-type']).toContain('json');
      expect(answer.headers['retry-after']).toBeUndefined();
    });

    test('a refetch that finds nothing drops the entry', async () => {
      const { get, refetch, drifts } = await start((call) =>
        call === 1 ? 'here' : Promise.reject(new NotFoundException()),
      );
      expect([(await refetch()).status, (await get('/users/7')).status, drifts.length]).toEqual([404, 404, 1]);
    });

    test('a refetch past its timeout still gives its own answer', async () => {
      const finish = latch();
      const { refetch, cache } = await start((call) => (call === 1 ? 'old' : finish.opened.then(() => 'new')), {
        timeout: '1s',
      });
      cache.on('refill-error', () => setImmediate(finish.open));
      expect(await refetch()).toMatchObject({ cache: 'MISS', text: 'new' });
    });
  });

  test('with staleIfError, an expired response stands in for a failure, and an invalidated one never', async () => {
    const { get, cache } = await startApp(
      platform,
      serving((call) => (call === 1 ? 'old' : Promise.reject(new Error('down'))), { ttl: 10, staleIfError: '1h' }),
    );
    await get('/users/7');
    await sleep(30);
    expect(await get('/users/7')).toMatchObject({ cache: 'HIT', text: 'old' });
    await cache.invalidate(User(7));
    expect((await get('/users/7')).status).toBe(500);
  });
});
