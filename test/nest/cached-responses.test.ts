import { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import fastifyCompress from '@fastify/compress';
import fastifyCookie from '@fastify/cookie';
import fastifyEtag from '@fastify/etag';
import fastifyView from '@fastify/view';
import { describe, expect, jest, test } from '@jest/globals';
import {
  Catch,
  ClassSerializerInterceptor,
  Controller,
  Get,
  Header,
  HttpCode,
  NotFoundException,
  Param,
  Redirect,
  Render,
  Res,
  Scope,
  Sse,
  StreamableFile,
  UnauthorizedException,
  UseFilters,
  UseInterceptors,
} from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { Exclude } from 'class-transformer';
import compression from 'compression';
import ejs from 'ejs';
import { Cached } from 'keytracker/nest';
import { map, of } from 'rxjs';
import { type Answer, PLATFORMS, raw, startApp } from './harness.js';

const VIEWS = fileURLToPath(new URL('views', import.meta.url));
const LONG = 'é'.repeat(3000);
const GZIP = { 'accept-encoding': 'gzip' };

/** All that a client can compare. A hit knows its length, where the miss may have come in chunks. */
function seen({ status, bytes, headers }: Answer) {
  const { date, 'x-cache': cache, 'content-length': length, 'transfer-encoding': chunked, ...rest } = headers;
  return { status, bytes, headers: rest };
}

function shapes(decorator: ClassDecorator) {
  @Controller()
  @decorator
  class Shapes {
    @Get('json') json() {
      return { when: new Date(0), text: LONG };
    }
    @Get('text') text() {
      return 'héllo';
    }
    @Get('nothing') nothing() {}
    @Get('null') null() {
      return null;
    }
    @Get('zero') zero() {
      return 0;
    }
    @Get('observable') observable() {
      return of(1, { last: true });
    }
    @Get('decorated') @HttpCode(203) @Header('Content-Type', 'text/csv') @Header('X-Kind', 'list') decorated() {
      return 'a,b';
    }
    @Get('no-content') @HttpCode(204) noContent() {}
    @Get('passthrough') passthrough(@Res({ passthrough: true }) response) {
      response.status(202).header('X-Total', '3').header('Link', ['<a>', '<b>']).removeHeader('x-powered-by');
      return [1, 2, 3];
    }
    @Get('own') own(@Res() response) {
      response.status(201).header('X-Own', 'yes').send({ text: LONG });
    }
    @Get('later') later(@Res() response) {
      setTimeout(() => response.send('later'), 5);
    }
    @Get('bytes') bytes(@Res() response) {
      response.send(Buffer.from([0, 255, 128]));
    }
    @Get('json-bytes') jsonBytes(@Res() response) {
      raw(response).setHeader('Content-Type', 'application/json');
      response.send(Buffer.from('\ufeff{"a": "é"}'));
    }
    @Get('end') end(@Res() response) {
      raw(response).setHeader('X-Own', 'yes').end('é', 'latin1');
    }
    @Get('write-head') writeHead(@Res() response) {
      raw(response).writeHead(203, { 'Content-Type': 'text/plain', 'X-Own': 'yes' }).end(LONG);
    }
    @Get('page') @Render('page.ejs') page() {
      return { name: '<Ann>' };
    }
    @Get('moved') @Redirect('/elsewhere') moved() {
      return { url: '/there', statusCode: 301 };
    }
  }
  return Shapes;
}
const SHAPES = `json text nothing null zero observable decorated no-content passthrough own later bytes json-bytes end
  write-head page moved`.split(/\s+/);

async function withViews(app) {
  if (app.getHttpAdapter().getType() === 'express') app.setBaseViewsDir(VIEWS).engine('ejs', ejs.renderFile);
  else await app.register(fastifyView, { engine: { ejs }, root: VIEWS });
}

async function withCompressionAndEtags(app) {
  if (app.getHttpAdapter().getType() === 'express') return void app.use(compression());
  await app.register(fastifyEtag);
  await app.register(fastifyCompress);
}

describe.each(PLATFORMS)('what @Cached keeps, on %s', (platform) => {
  test.each([
    ['alone', () => {}, {}],
    ['behind compression', withCompressionAndEtags, {}],
    // Any chance of a check sends each hit through the interceptor, as one from Redis goes.
    ['the long way', () => {}, { verify: Number.MIN_VALUE }],
  ])('a miss and a hit are what the app answers without it, %s', async (_, middleware, options) => {
    const errors: unknown[] = [];
    const setup = async (app) => {
      await withViews(app);
      await middleware(app);
      app.useGlobalFilters({ catch: (error) => errors.push(error) });
    };
    const plain = await startApp(platform, { controllers: [shapes(() => {})], setup });
    const cached = await startApp(platform, { controllers: [shapes(Cached())], setup, options });
    for (const shape of SHAPES) {
      const path = `/${shape}`;
      const [expected, miss, hit] = [
        await plain.get(path, GZIP),
        await cached.get(path, GZIP),
        await cached.get(path, GZIP),
      ];
      expect(expected.status).toBeLessThan(400);
      expect([shape, miss.cache, hit.cache]).toEqual([shape, 'MISS', 'HIT']);
      expect([shape, seen(miss), seen(hit)]).toEqual([shape, seen(expected), seen(expected)]);
      expect([shape, miss.headers['content-length']]).toEqual([shape, expected.headers['content-length']]);
      const identity = await cached.get(path);
      expect([shape, identity.cache, seen(identity)]).toEqual([shape, 'HIT', seen(await plain.get(path))]);
    }
    expect(errors).toEqual([]);
  });

  test("a hit from memory skips Nest's own reply", async () => {
    const { app, outcome } = await startApp(platform, { controllers: [shapes(Cached())] });
    const reply = jest.spyOn(app.getHttpAdapter(), 'reply');
    expect([await outcome('/json'), await outcome('/json'), await outcome('/json')]).toEqual(['MISS', 'HIT', 'HIT']);
    expect(reply).toHaveBeenCalledTimes(1);
  });

  test('compression, conditional requests and HEAD act on each request, not on the entry', async () => {
    const { get, send } = await startApp(platform, { controllers: [shapes(Cached())], setup: withCompressionAndEtags });
    const full = await get('/json?1');
    const zipped = await get('/json?1', GZIP);
    expect([zipped.cache, gunzipSync(zipped.bytes)]).toEqual(['HIT', full.bytes]);

    const conditional = { 'if-none-match': full.headers.etag! };
    expect(await get('/json?1', conditional)).toMatchObject({ cache: 'HIT', status: 304, text: '' });
    expect(await get('/json?2', conditional)).toMatchObject({ cache: 'MISS', status: 304, text: '' });
    expect(seen(await get('/json?2'))).toEqual(seen(full));

    const head = { status: 200, text: '', headers: { 'content-length': String(full.bytes.length) } };
    expect(await send('HEAD', '/json?1')).toMatchObject({ ...head, cache: 'HIT' });
    expect(await send('HEAD', '/json?3')).toMatchObject({ ...head, cache: 'MISS' });
    expect(await get('/json?3')).toMatchObject({ cache: 'MISS', text: full.text });
  });

  describe('behind interceptors', () => {
    class Account {
      name = 'Ann';
      @Exclude() password = 'secret';
    }
    const wrapping = (name: string) => ({
      intercept: (_, next) => next.handle().pipe(map((data) => ({ [name]: data }))),
    });
    const provided = (scope) => ({
      providers: [{ provide: APP_INTERCEPTOR, scope, useFactory: () => wrapping('app') }],
    });
    const onRoute = { route: { name: 'Ann' } };

    test.each([
      ['the route', [], {}, onRoute],
      ['the controller', [wrapping('controller')], {}, { controller: onRoute }],
      ['APP_INTERCEPTOR', [wrapping('controller')], provided(Scope.DEFAULT), { app: { controller: onRoute } }],
      ['a request-scoped APP_INTERCEPTOR', [], provided(Scope.REQUEST), { app: onRoute }],
      ['the app', [], { setup: (app) => app.useGlobalInterceptors(wrapping('app')) }, { app: onRoute }],
    ])('of %s, a hit hides what the miss hid and is wrapped once', async (_, onController, setup, json) => {
      @Controller()
      @(onController.length > 0 ? UseInterceptors(...onController) : () => {})
      class Accounts {
        @Get() @Cached() @UseInterceptors(wrapping('route'), ClassSerializerInterceptor) get() {
          return new Account();
        }
      }
      const { get } = await startApp(platform, { controllers: [Accounts], ...setup });
      for (const cache of ['MISS', 'HIT']) expect(await get('/')).toMatchObject({ cache, text: JSON.stringify(json) });
    });

    test('one that reads the result never gets a hit', async () => {
      const seenResults: unknown[] = [];
      const intercept = (_, next) => next.handle().pipe(map((result) => (seenResults.push(String(result)), result)));
      const { outcome } = await startApp(platform, {
        controllers: [shapes(Cached())],
        setup: (app) => app.useGlobalInterceptors({ intercept }),
      });
      expect([await outcome('/text'), await outcome('/text'), seenResults]).toEqual(['MISS', 'HIT', ['héllo']]);
    });
  });

  test('guards run on every hit, and what they and middleware set is never replayed', async () => {
    @Controller()
    class Guarded {
      @Get() @Cached() get(@Res({ passthrough: true }) response) {
        response.header('Server-Timing', `${response.getHeader('Server-Timing')}, db`);
        response.header('Link', [response.getHeader('Link'), '<next>']);
        return 'ok';
      }
    }
    let id = 0;
    const canActivate = (context) => {
      const [request, response] = context.getArgs();
      response.header('RateLimit-Remaining', String(10 - id));
      if (id === 1) response.header('X-First', 'yes');
      return request.headers.key === 'right';
    };
    const { get } = await startApp(platform, {
      controllers: [Guarded],
      setup: (app) => {
        app.enableCors({ origin: true });
        app.useGlobalGuards({ canActivate }).use((_request, response, next) => {
          response.setHeader('X-Request-Id', ++id).setHeader('Server-Timing', `id${id}`).setHeader('Link', `<${id}>`);
          next();
        });
      },
    });
    await get('/', { key: 'right', origin: 'https://a.test' });
    const hit = await get('/', { key: 'right', origin: 'https://b.test' });
    expect(hit.headers).toMatchObject({
      'x-cache': 'HIT',
      'x-request-id': '2',
      'ratelimit-remaining': '8',
      'access-control-allow-origin': 'https://b.test',
      'server-timing': 'id2, db',
      link: '<2>, <next>',
    });
    expect(hit.headers['x-first']).toBeUndefined();
    expect((await get('/', { key: 'wrong' })).status).toBe(403);
  });

  test.each([
    ['alone', () => {}],
    ['behind compression', withCompressionAndEtags],
  ])('errors, streams, cookies and private responses are not kept, %s', async (_, middleware) => {
    @Catch(UnauthorizedException)
    class ToSignIn {
      catch(_error, host) {
        host.switchToHttp().getResponse().status(302).header('Location', '/sign-in').send();
      }
    }
    let calls = 0;
    @Controller()
    @Cached()
    class Unkept {
      @Get('crash') crash() {
        throw new Error(`crash ${++calls}`);
      }
      @Get('missing') missing() {
        throw new NotFoundException(++calls);
      }
      @Get('filtered') @UseFilters(ToSignIn) filtered() {
        throw new UnauthorizedException(++calls);
      }
      @Get('status/:code') status(@Param('code') code, @Res() response) {
        response.status(Number(code)).send(String(++calls));
      }
      @Get('unserializable') unserializable() {
        return { calls: BigInt(++calls) };
      }
      @Get('file') file() {
        return new StreamableFile(Readable.from([LONG, String(++calls)]), { type: 'text/plain' });
      }
      @Get('empty-file') emptyFile() {
        calls++;
        return new StreamableFile(Readable.from([]));
      }
      @Get('written') written(@Res() response) {
        raw(response).setHeader('Content-Type', 'text/plain').write(LONG);
        raw(response).end(String(++calls));
      }
      @Sse('events') events() {
        return of({ data: String(++calls) });
      }
      @Get('cookie') cookie(@Res({ passthrough: true }) response) {
        response.cookie('a', String(++calls));
      }
      @Get('session') session() {
        return ++calls;
      }
      @Get('control/:value') control(@Param('value') value, @Res({ passthrough: true }) response) {
        response.header('Cache-Control', `max-age=5, ${value}`);
        return ++calls;
      }
      @Get('declared') @Header('Cache-Control', 'private') declared() {
        return ++calls;
      }
    }
    const { get } = await startApp(platform, {
      controllers: [Unkept],
      setup: async (app) => {
        if (platform === 'fastify') await app.register(fastifyCookie);
        await middleware(app);
        // As session middleware does: the cookie appears only as the headers are written.
        app.use('/session', (_request, response, next) => {
          const { writeHead } = response;
          response.writeHead = (...args) => writeHead.apply(response.setHeader('Set-Cookie', 'session=1'), args);
          next();
        });
      },
    });
    const statuses = {
      ...{ crash: 500, missing: 404, filtered: 302, unserializable: 500 },
      ...{ 'status/503': 503, 'status/404': 404, 'status/206': 206, 'status/304': 304 },
      ...{ file: 200, 'empty-file': 200, written: 200, events: 200, cookie: 200, session: 200 },
      ...{ 'control/Private': 200, 'control/no-store': 200, declared: 200 },
    };
    for (const [path, status] of Object.entries(statuses)) {
      calls = 0;
      const answers = [await get(`/${path}`, GZIP), await get(`/${path}`, GZIP)];
      expect([path, calls, ...answers.map((answer) => answer.status)]).toEqual([path, 2, status, status]);
    }
  });

  test('a request that a guard marks private is not served the shared entry', async () => {
    const canActivate = (context) => {
      const [request, response] = context.getArgs();
      if (request.headers.key) response.header('Cache-Control', 'private');
      return true;
    };
    const { outcome } = await startApp(platform, {
      controllers: [shapes(Cached())],
      setup: (app) => app.useGlobalGuards({ canActivate }),
    });
    expect([await outcome('/text'), await outcome('/text', { key: 'a' })]).toEqual(['MISS', 'BYPASS']);
  });
});

test.each([
  ['on each response', (app, wrap) => app.use((_, response, next) => (wrap(response), next()))],
  ["on the app's prototype", (app, wrap) => wrap(app.getHttpAdapter().getInstance().response)],
])("a hit goes through whatever wraps Express's send %s", async (_, install) => {
  let count = 0;
  const wrap = (owner) => {
    const { send } = owner;
    owner.send = function (body) {
      return send.call(this.header('X-Sent', String(++count)), body);
    };
  };
  const { get } = await startApp('express', { controllers: [shapes(Cached())], setup: (app) => install(app, wrap) });
  const [miss, hit] = [await get('/json'), await get('/json')];
  expect([hit.cache, hit.text]).toEqual(['HIT', miss.text]);
  expect(Number(hit.headers['x-sent'])).toBeGreaterThan(Number(miss.headers['x-sent']));
});

describe.each([
  [10, 'x'],
  [2000, 'x'],
  [2000, 'é'],
])('a hit on Express of %i times %s', (size, letter) => {
  @Controller()
  class Pages {
    @Get() @Cached() @Header('X-Title', 'café') own() {
      return { text: letter.repeat(size) };
    }
  }

  test("has the miss's bytes in a header that is not ASCII", async () => {
    const { get } = await startApp('express', { controllers: [Pages] });
    const [miss, hit] = [await get('/'), await get('/')];
    const seen = ({ headers, text }) => [headers['x-title'], text];
    expect([hit.cache, ...seen(hit)]).toEqual(['HIT', ...seen(miss)]);
  });

  test('gives a Buffer to what wraps end, as the miss does', async () => {
    const isBuffer = [];
    const logBody = (_, response, next) => {
      const { end } = response;
      response.end = (chunk, ...rest) => (isBuffer.push(Buffer.isBuffer(chunk)), end.call(response, chunk, ...rest));
      next();
    };
    const { outcome } = await startApp('express', { controllers: [Pages], setup: (nest) => nest.use(logBody) });
    expect([await outcome('/'), await outcome('/'), ...isBuffer]).toEqual(['MISS', 'HIT', true, true]);
  });
});
