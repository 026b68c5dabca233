import { describe, expect, test } from '@jest/globals';
import { All, Controller, Get, Header, Headers, Next, Res, Version, VersioningType } from '@nestjs/common';
import { Cached } from 'keytracker/nest';
import { adapterFor, PLATFORMS, startApp } from './harness.js';

function counting(options = {}) {
  let calls = 0;
  @Controller()
  class Counter {
    @All('users/:id') @Cached(options) get() {
      return { call: ++calls, promo: calls === 1 ? 'winter' : 'none' };
    }
  }
  return { controllers: [Counter] };
}

describe.each(PLATFORMS)('what @Cached keys by, on %s', (platform) => {
  test('the path and query, with each host a variant of the one key', async () => {
    const { get, cache } = await startApp(platform, counting());
    const calls = async () => {
      const answers = [
        await get('/users/7?a=1', { host: 'a.test' }),
        await get('/users/7?a=1', { host: 'b.test' }),
        await get('/users/7?a=2', { host: 'a.test' }),
        await get('/users/7?a=1', { host: 'A.test' }),
      ];
      return answers.map(({ json }) => json.call);
    };
    expect(await calls()).toEqual([1, 2, 3, 1]);
    await cache.delete('/users/7?a=1');
    expect(await calls()).toEqual([4, 5, 3, 4]);
    await cache.invalidateKeys('/users/*', { variant: { host: 'b.test' } });
    expect(await calls()).toEqual([4, 6, 3, 4]);
  });

  test('the forwarded host, where the app trusts its proxy', async () => {
    const adapter = adapterFor(platform, { trustProxy: true });
    if (platform === 'express') adapter.set('trust proxy', true);
    const { outcome } = await startApp(platform, { ...counting(), adapter });
    const at = (host) => outcome('/users/7', { 'x-forwarded-host': host });
    expect([await at('a.test'), await at('b.test'), await at('a.test')]).toEqual(['MISS', 'MISS', 'HIT']);
  });

  test('a JSON body is seen by invalidateKeys({ value })', async () => {
    const { outcome, cache } = await startApp(platform, counting());
    await outcome('/users/1');
    await outcome('/users/2');
    await cache.invalidateKeys('/users/*', { value: { promo: 'winter' } });
    expect([await outcome('/users/1'), await outcome('/users/2')]).toEqual(['MISS', 'HIT']);
  });

  test.each([
    ['a value', (req) => req.headers.region, { vary: 'eu' }],
    ['named values', (req) => ({ region: req.headers.region, beta: false }), { region: 'eu' }],
    ['a list', (req) => [req.headers.region, 1n], { vary: '["eu","1"]' }],
  ])('vary that gives %s', async (_, vary, variant) => {
    const { outcome, cache } = await startApp(platform, counting({ vary }));
    const outcomes = async () => [
      await outcome('/users/7', { region: 'eu', authorization: 'a' }),
      await outcome('/users/7', { region: 'us', cookie: 'b=1' }),
    ];
    expect(await outcomes()).toEqual(['MISS', 'MISS']);
    expect(await outcomes()).toEqual(['HIT', 'HIT']);
    await cache.invalidateKeys('/users/*', { variant });
    expect(await outcomes()).toEqual(['MISS', 'HIT']);
  });

  test('a vary that cannot tell callers apart never merges them', async () => {
    const results = [
      () => undefined,
      () => null,
      () => NaN,
      () => ({ id: undefined, region: 'eu' }),
      () => ['eu', null],
      () => [],
      () => ({}),
      () => ({ user: { id: 1 } }),
      () => new Map([['id', 1]]),
      () => ({ host: 'x' }),
      () => Promise.reject(new Error('async')),
      () => 'x'.repeat(9000),
      (req) => req.user.id,
    ];
    const { get, warnings } = await startApp(platform, counting({ vary: (req) => results[req.params.id](req) }));
    for (const index of results.keys()) {
      const answer = await get(`/users/${index}`, { authorization: 'a' });
      expect([index, answer.status, answer.cache]).toEqual([index, 200, 'BYPASS']);
    }
    expect(warnings).toContainEqual(expect.stringContaining('vary failed'));
  });

  test.each([{ authorization: 'Bearer a' }, { cookie: 'a=1' }])('%j is cached only with public', async (headers) => {
    const closed = await startApp(platform, counting());
    expect(await closed.get('/users/7', headers)).toMatchObject({ cache: 'BYPASS', json: { call: 1 } });
    expect(await closed.get('/users/7')).toMatchObject({ cache: 'MISS', json: { call: 2 } });
    expect(await closed.get('/users/7', headers)).toMatchObject({ cache: 'BYPASS', json: { call: 3 } });
    const open = await startApp(platform, counting({ public: true }));
    expect([await open.outcome('/users/7', headers), await open.outcome('/users/7')]).toEqual(['MISS', 'HIT']);
  });

  test('other methods, a GET with a body and a key that a policy excludes go past the cache', async () => {
    const options = { policies: [{ keys: '/users/8', cache: false }] };
    const { send, outcome } = await startApp(platform, { ...counting(), options });
    await outcome('/users/7');
    expect(await send('POST', '/users/7')).toMatchObject({ cache: 'BYPASS', json: { call: 2 } });
    const headers = { 'content-type': 'application/json', 'content-length': '2' };
    expect(await send('GET', '/users/7', { headers, body: ['{}'] })).toMatchObject({ cache: 'BYPASS' });
    expect(await outcome('/users/8')).toBe('BYPASS');
  });

  test('a spelling of the path that would slip past key patterns goes past the cache', async () => {
    const adapter = adapterFor(platform, { routerOptions: { caseSensitive: false } });
    const { get, outcome, port } = await startApp(platform, { ...counting(), adapter });
    const encoded = platform === 'fastify' ? '/%75sers/7' : '/users/%37';
    for (const path of ['/USERS/7', encoded, `http://127.0.0.1:${port}/users/7`]) {
      expect([path, await get(path)]).toMatchObject([path, { status: 200, cache: 'BYPASS' }]);
    }
    for (const path of ['/users/7?', ...(platform === 'express' ? ['/users/7/'] : [])]) {
      expect([path, await outcome(path)]).toEqual([path, 'BYPASS']);
    }
    for (const path of ['/users/Ann', '/users/a%20%C3%A9%2F', '/users/7?next=//%75']) {
      expect([path, await outcome(path), await outcome(path)]).toEqual([path, 'MISS', 'HIT']);
    }
  });

  test.each([
    ['header', { type: VersioningType.HEADER, header: 'X-Version' }, (v) => ({ 'x-version': v })],
    ['media type', { type: VersioningType.MEDIA_TYPE, key: 'v=' }, (v) => ({ accept: `application/json;v=${v}` })],
    ['custom', { type: VersioningType.CUSTOM, extractor: (req) => req.headers.pick }, (v) => ({ pick: v })],
  ])('%s versioning', async (_, versioning, headersFor) => {
    let calls = 0;
    @Controller()
    @Cached()
    class Versions {
      @Get() @Version('1') one() {
        return `one ${++calls}`;
      }
      @Get() @Version(['2', '3']) later() {
        return `later ${++calls}`;
      }
    }
    const { get } = await startApp(platform, {
      controllers: [Versions],
      setup: (app) => app.enableVersioning(versioning),
    });
    const texts = [];
    for (const version of '123123') texts.push((await get('/', headersFor(version))).text);
    expect(texts).toEqual(['one 1', 'later 2', 'later 3', 'one 1', 'later 2', 'later 3']);
  });

  test('handlers of one name that middleware chooses between', async () => {
    const named = (path: string) => {
      @Controller(path)
      class Page {
        @Get() @Cached() get() {
          return path;
        }
      }
      return Page;
    };
    const rewrite = (request) => `/${request.headers.layout}`;
    const adapter = adapterFor(platform, { rewriteUrl: rewrite });
    if (platform === 'express') adapter.use((request, _, next) => ((request.url = rewrite(request)), next()));
    const { get } = await startApp(platform, { adapter, controllers: [named('old'), named('new')] });
    for (const cache of ['MISS', 'HIT']) {
      for (const layout of ['old', 'new'])
        expect(await get('/page', { layout })).toMatchObject({ cache, text: layout });
    }
  });

  test("the headers that the response's Vary names", async () => {
    @Controller()
    @Cached()
    class Greeter {
      @Get('handler') handler(@Headers('lang') lang, @Res({ passthrough: true }) response) {
        response.header('Vary', 'Lang');
        return String(lang);
      }
      @Get('declared') @Header('Vary', 'Origin') declared(@Headers('origin') origin) {
        return String(origin);
      }
      @Get('middleware') middleware(@Headers('theme') theme) {
        return String(theme);
      }
      @Get('star') @Header('Vary', '*') star() {}
    }
    const { get, outcome } = await startApp(platform, {
      controllers: [Greeter],
      setup: (app) => app.use((_request, response, next) => (response.setHeader('Vary', 'Theme'), next())),
    });
    for (const [path, header] of Object.entries({
      '/handler': 'lang',
      '/declared': 'origin',
      '/middleware': 'theme',
    })) {
      for (const cache of ['MISS', 'HIT']) {
        for (const value of ['a', 'b', undefined]) {
          expect(await get(path, value ? { [header]: value } : {})).toMatchObject({ cache, text: String(value) });
        }
      }
    }
    expect([await outcome('/star'), await outcome('/star')]).toEqual(['MISS', 'MISS']);
  });

  test("a method's @Cached replaces its controller's", async () => {
    @Controller()
    @Cached({ public: true })
    class Mixed {
      @Get('all') all() {}
      @Get('own') @Cached() own() {}
    }
    const { outcome } = await startApp(platform, { controllers: [Mixed] });
    const headers = { cookie: 'a=1' };
    expect([await outcome('/all', headers), await outcome('/own', headers)]).toEqual(['MISS', 'BYPASS']);
  });
});

test("a route that passes the request on never keeps the next route's guarded answer", async () => {
  @Controller()
  class Chain {
    @Get() @Cached() first(@Next() next) {
      next();
    }
    @Get() second(@Headers('key') key) {
      return key === 'right' ? 'secret' : 'refused';
    }
  }
  const { get } = await startApp('express', { controllers: [Chain] });
  expect([(await get('/', { key: 'right' })).text, (await get('/')).text]).toEqual(['secret', 'refused']);
});
