import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, test } from '@jest/globals';
import {
  Controller,
  createParamDecorator,
  Get,
  Headers,
  Inject,
  Injectable,
  Ip,
  Param,
  Req,
  Res,
  UseGuards,
} from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { Cached } from 'keytracker/nest';
import { adapterFor, attaching, latch, PLATFORMS, raw, startApp, until } from './harness.js';
import { ClsModule, ClsService } from './nestjs-cls.js';

const Member = createParamDecorator((_, context) => context.switchToHttp().getRequest().member);

/** Each answer as `HIT text`. */
async function answers(get, path: string, header: string, values: (string | undefined)[], more = {}) {
  const seen = [];
  for (const value of values) {
    const { cache, text } = await get(path, value === undefined ? more : { [header]: value, ...more });
    seen.push(`${cache} ${text}`);
  }
  return seen;
}

describe.each(PLATFORMS)('callers of a @Cached route, on %s', (platform) => {
  test('any sign of an identity goes past the cache, with one warning and a count', async () => {
    @Controller()
    class Accounts {
      @Get('key') @UseGuards(attaching('user', 'x-api-key')) @Cached() key(@Req() { user }) {
        return user?.id ?? 'nobody';
      }
      @Get('user') @UseGuards(attaching('user')) @Cached() user(@Req() { user }) {
        return user?.id ?? 'nobody';
      }
      @Get('public') @UseGuards(attaching('user')) @Cached({ public: true }) open() {
        return 'all';
      }
    }
    const { get, outcome, cache, warnings } = await startApp(platform, { controllers: [Accounts] });
    const callers = ['ann', undefined, 'bob', undefined];
    const apart = ['BYPASS ann', 'MISS nobody', 'BYPASS bob', 'HIT nobody'];
    expect(await answers(get, '/key', 'x-api-key', callers)).toEqual(apart);
    expect(await answers(get, '/user', 'x-badge', callers)).toEqual(apart);
    expect(await answers(get, '/public', 'x-badge', ['ann', 'bob'])).toEqual(['MISS all', 'HIT all']);
    expect(cache.stats().refusedWrites.unsafe).toBe(4);
    expect(warnings).toEqual([
      expect.stringMatching(/GET \/key .* the header x-api-key.* vary .* public: true/),
      expect.stringMatching(/GET \/user .* request\.user/),
    ]);
    for (const name of ['x-auth-token', 'x-tenant-id', 'x-forwarded-user', 'proxy-authorization', 'apikey']) {
      expect([name, await outcome('/user', { [name]: 'a' })]).toEqual([name, 'BYPASS']);
    }
    const browser = { 'user-agent': 'a', 'sec-fetch-user': '?1', 'x-request-id': '1', 'accept-language': 'fr' };
    expect(await outcome('/user', browser)).toBe('HIT');
  });

  test('what a guard writes into the params is part of the key', async () => {
    const resolvingMe = {
      canActivate(context) {
        const { params, headers } = context.switchToHttp().getRequest();
        params.id = headers['x-badge'] ?? params.id;
        return true;
      },
    };
    @Controller()
    class People {
      @Get('people/:id') @UseGuards(resolvingMe) @Cached() find(@Param('id') id) {
        return id;
      }
    }
    const { get } = await startApp(platform, { controllers: [People] });
    const seen = await answers(get, '/people/me', 'x-badge', ['ann', 'bob', undefined, 'ann', 'bob']);
    expect(seen).toEqual(['MISS ann', 'MISS bob', 'MISS me', 'HIT ann', 'HIT bob']);
  });

  test('whatever a guard, a middleware or a context holds counts once the handler reads it', async () => {
    const storage = new AsyncLocalStorage<string>();
    @Controller()
    @UseGuards(attaching('member'))
    @Cached()
    class Pages {
      constructor(@Inject(ClsService) readonly cls) {}
      @Get('member') member(@Member() member) {
        return member?.id ?? 'nobody';
      }
      @Get('raw') raw(@Req() request) {
        return raw(request)['visitor'];
      }
      @Get('storage') storage() {
        return storage.getStore();
      }
      @Get('cls') context() {
        return this.cls.get('visitor');
      }
      @Get('unread') unread() {
        return this.cls.getId() && 'all';
      }
    }
    const setup = (cls, request) => cls.set('visitor', request.headers['x-badge']);
    const { get, warnings } = await startApp(platform, {
      controllers: [Pages],
      imports: [ClsModule.forRoot({ middleware: { mount: true, generateId: true, setup } })],
      providers: [{ provide: AsyncLocalStorage, useValue: storage }],
      setup: (app) =>
        app.use((request, _, next) => storage.run((request.visitor = request.headers['x-badge']), () => next())),
    });
    expect(await answers(get, '/member', 'x-badge', [undefined, 'ann', 'bob', undefined])).toEqual([
      'MISS nobody',
      'MISS ann',
      'MISS bob',
      'HIT nobody',
    ]);
    for (const path of ['/raw', '/storage', '/cls']) {
      expect([path, await answers(get, path, 'x-badge', ['ann', 'bob'])]).toEqual([path, ['MISS ann', 'MISS bob']]);
    }
    expect(await answers(get, '/unread', 'x-badge', ['ann', 'bob'])).toEqual(['MISS all', 'HIT all']);
    expect(warnings.map((warning) => /it reads (.*?)\. Give/.exec(warning)?.[1])).toEqual([
      'request.member',
      'request.visitor',
      'an AsyncLocalStorage',
      'visitor of nestjs-cls',
    ]);
  });

  test('callers who ask at once do not share a response that was made for one of them', async () => {
    const slow = latch();
    let arrived = 0;
    @Controller()
    @UseGuards(attaching('member'), { canActivate: () => ++arrived > 0 })
    @Cached()
    class Pages {
      @Get('member') async member(@Member() member) {
        return slow.opened.then(() => member.id);
      }
      @Get('header') async header(@Headers('x-badge') badge) {
        return slow.opened.then(() => badge);
      }
    }
    const { get } = await startApp(platform, { controllers: [Pages] });
    const asked = ['/member', '/header'].flatMap((path) => ['ann', 'bob'].map((id) => get(path, { 'x-badge': id })));
    await until(() => arrived === 4);
    slow.open();
    expect((await Promise.all(asked)).map(({ text }) => text)).toEqual(['ann', 'bob', 'ann', 'bob']);
  });

  test('a vary answers only for the callers that it tells apart', async () => {
    @Controller()
    @UseGuards(attaching('user'), attaching('member'), attaching('tenant', 'x-tenant'), attaching('lang', 'lang'))
    class Pages {
      @Get('by-language') @Cached({ vary: (req) => req.headers.lang }) byLanguage(@Req() { user }) {
        return user.id;
      }
      @Get('unknown') @Cached({ vary: (req) => req.headers.lang }) unknown(@Member() member) {
        return member.id;
      }
      @Get('by-tenant') @Cached({ vary: (req) => req.headers['x-tenant'] }) byTenant(@Req() { user }) {
        return user.id;
      }
      @Get('by-user') @Cached({ vary: (req) => req.user.id }) byUser(@Req() { user, member, tenant }) {
        return member && tenant && user.id;
      }
      @Get('tenant') @Cached({ vary: (req) => req.headers['x-tenant'] }) tenant(@Req() { tenant }) {
        return tenant.id;
      }
      @Get('language') @Cached({ vary: (req) => req.headers.lang }) language(@Req() { lang }) {
        return lang.id;
      }
    }
    const { get, warnings } = await startApp(platform, { controllers: [Pages] });
    const ask = (path) => answers(get, path, 'x-badge', ['ann', 'bob', 'ann'], { lang: 'fr', 'x-tenant': 'acme' });
    for (const path of ['/by-language', '/unknown', '/by-tenant']) {
      expect([path, await ask(path)]).toEqual([path, ['MISS ann', 'MISS bob', 'MISS ann']]);
    }
    expect(await ask('/by-user')).toEqual(['MISS ann', 'MISS bob', 'HIT ann']);
    expect(await ask('/tenant')).toEqual(['MISS acme', 'HIT acme', 'HIT acme']);
    expect(await answers(get, '/language', 'lang', ['fr', 'en', 'fr'])).toEqual(['MISS fr', 'MISS en', 'HIT fr']);
    expect(warnings).toHaveLength(3);
  });

  test('a controller that is handed its request is cached only with a vary', async () => {
    @Injectable()
    class Visitor {
      readonly name: string;
      constructor(@Inject(REQUEST) request) {
        this.name = request.headers['x-badge'];
      }
    }
    @Controller()
    class Pages {
      constructor(@Inject(Visitor) readonly visitor: Visitor) {}
      @Get('bare') @Cached() bare() {
        return this.visitor.name;
      }
      @Get('varied') @Cached({ vary: (req) => req.headers['x-badge'] }) varied() {
        return this.visitor.name;
      }
    }
    const { get, warnings } = await startApp(platform, { controllers: [Pages], providers: [Visitor] });
    expect(await answers(get, '/bare', 'x-badge', ['ann', 'bob'])).toEqual(['BYPASS ann', 'BYPASS bob']);
    expect(await answers(get, '/varied', 'x-badge', ['ann', 'bob', 'ann'])).toEqual([
      'MISS ann',
      'MISS bob',
      'HIT ann',
    ]);
    expect(warnings).toEqual([expect.stringContaining('request-scoped')]);
  });

  test('each header that is read is part of the key, however it is read', async () => {
    const Language = createParamDecorator((_, context) => context.switchToHttp().getRequest().headers.lang);
    @Controller()
    @Cached()
    class Greeter {
      @Get('declared') declared(@Headers('Lang') lang) {
        return String(lang);
      }
      @Get('all') all(@Headers() headers) {
        return String(headers.lang);
      }
      @Get('copied') copied(@Headers() headers) {
        return String(structuredClone(headers).lang);
      }
      @Get('custom') custom(@Language() lang) {
        return String(lang);
      }
      @Get('raw') raw(@Req() request) {
        const { rawHeaders } = raw(request) as any;
        return String(rawHeaders.find((_, index) => rawHeaders[index - 1] === 'lang'));
      }
      @Get('late') late(@Req() request, @Res() response) {
        raw(response).writeHead(200).end(String(request.headers.lang));
      }
      @Get('public') @Cached({ public: true }) open(@Headers('lang') lang) {
        return String(lang);
      }
    }
    const { get, outcome, cache, warnings } = await startApp(platform, { controllers: [Greeter] });
    const languages = [undefined, 'en', 'fr'];
    for (const path of ['/declared', '/all', '/copied', '/custom', '/raw', '/late', '/public']) {
      for (const outcome of ['MISS', 'HIT']) {
        const expected = languages.map((language) => `${outcome} ${language}`);
        expect([path, await answers(get, path, 'lang', languages)]).toEqual([path, expected]);
      }
    }
    expect(await outcome('/all', { lang: 'fr', unread: '1' })).toBe('HIT');
    await cache.delete('/declared');
    expect([await outcome('/declared', { lang: 'fr' }), await outcome('/declared', { lang: 'en' })]).toEqual([
      'MISS',
      'MISS',
    ]);
    expect(warnings).toEqual([]);
  });

  test.each([true, false])('the scheme and an address that is read are part of the key (trust %s)', async (trust) => {
    @Controller()
    @Cached()
    class Site {
      @Get() home(@Req() request, @Res() response) {
        const scheme = trust ? request.protocol : request.headers['x-forwarded-proto'];
        if (scheme === 'https') response.send('home');
        else response.status(301).header('location', 'https://site.test/').send('moved');
      }
      @Get('ip') ip(@Ip() ip) {
        return ip;
      }
    }
    const adapter = adapterFor(platform, { trustProxy: trust });
    if (platform === 'express') adapter.set('trust proxy', trust);
    const { get } = await startApp(platform, { adapter, controllers: [Site] });
    expect(await answers(get, '/', 'x-forwarded-proto', ['http', 'https', 'http', 'https'])).toEqual([
      'MISS moved',
      'MISS home',
      'HIT moved',
      'HIT home',
    ]);
    expect(await answers(get, '/ip', 'x-forwarded-for', ['192.0.2.1', '192.0.2.2', '192.0.2.1'])).toEqual(
      trust
        ? ['MISS 192.0.2.1', 'MISS 192.0.2.2', 'HIT 192.0.2.1']
        : ['MISS 127.0.0.1', 'HIT 127.0.0.1', 'HIT 127.0.0.1'],
    );
  });
});
