import { AsyncLocalStorage } from 'node:async_hooks';
import http from 'node:http';
import multipart from '@fastify/multipart';
import { describe, expect, test } from '@jest/globals';
import { Controller, Get, Global, Module, Param, Post, Req, UseInterceptors, Version } from '@nestjs/common';
import { FileInterceptor } from '@nestjs/platform-express';
import { KeyTracker } from 'keytracker';
import { Cached, Track } from 'keytracker/nest';
import { adapterFor, latch, onCleanup, Org, PLATFORMS, startApp, User } from './harness.js';

/** Which of `orgs` drop `key`, each tried on an entry that `write` has just made. */
async function followed(cache: KeyTracker, key: string, orgs: string[], write: () => Promise<unknown>) {
  const found = [];
  for (const org of orgs) {
    await write();
    expect(await cache.has(key)).toBe(true);
    await cache.invalidate(Org(org));
    if (!(await cache.has(key))) found.push(org);
  }
  return found;
}

const tagging = (org: string) => (_request, _response, next) => {
  Org(org);
  next();
};

@Controller()
class Writer {
  constructor(readonly cache: KeyTracker) {}
  @Get('write') get() {
    return this.cache.set('k', 1);
  }
  @Post('write') post() {
    return this.cache.set('k', 1);
  }
  @Get('versioned') @Version('2') versioned() {
    return this.cache.set('k', 1);
  }
  @Get('health') health() {
    return this.cache.set('k', 1);
  }
}

describe.each(PLATFORMS)('the scope on %s', (platform) => {
  test('opens before all middleware, hooks and guards', async () => {
    @Global()
    @Module({})
    class ImportedFirst {
      configure(consumer) {
        consumer.apply(tagging('module')).forRoutes(Writer);
      }
    }
    const adapter = adapterFor(platform);
    if (platform === 'express') adapter.getInstance().use(tagging('instance'));
    else adapter.getInstance().addHook('onRequest', tagging('instance'));
    const { cache, get } = await startApp(platform, {
      adapter,
      imports: [ImportedFirst],
      controllers: [Writer],
      setup: (app) => app.use(tagging('use')).useGlobalGuards({ canActivate: async () => Boolean(Org('guard')) }),
    });
    const orgs = ['instance', 'use', 'module', 'guard'];
    expect(await followed(cache, 'k', [...orgs, 'other'], () => get('/write'))).toEqual(orgs);
  });

  test.each(['/api/write', '/api/v2/versioned', '/health'])('covers %s, with prefix and versions', async (path) => {
    const { cache, get } = await startApp(platform, {
      controllers: [Writer],
      setup: (app) =>
        app
          .setGlobalPrefix('api', { exclude: ['health'] })
          .enableVersioning()
          .use(tagging('use')),
    });
    expect(await followed(cache, 'k', ['use'], () => get(path))).toEqual(['use']);
  });

  test.each([
    ['application/json', ['{"a"', ':', '1}']],
    ['application/x-www-form-urlencoded', ['a=', '1']],
  ])('survives parsing %s', async (type, body) => {
    const { cache, send } = await startApp(platform, { controllers: [Writer], setup: (app) => app.use(tagging('a')) });
    const post = () => send('POST', '/write', { headers: { 'content-type': type }, body });
    expect(await followed(cache, 'k', ['a'], post)).toEqual(['a']);
  });

  test("survives a parser that goes on from the body's events", async () => {
    const { cache, send } = await startApp(platform, {
      controllers: [Writer],
      setup: (app) => {
        const parse = (stream, done) => stream.on('end', () => done()).resume();
        app.use(tagging('a'));
        if (platform === 'express') return app.use((request, _, next) => parse(request, next));
        const fastify = app.getHttpAdapter().getInstance();
        fastify.addContentTypeParser('text/csv', (_request, _stream, done) => done());
        fastify.addHook('preHandler', (request, _reply, done) => void parse(request.raw, done));
      },
    });
    const post = () => send('POST', '/write', { headers: { 'content-type': 'text/csv' }, body: ['a', 'b'] });
    expect(await followed(cache, 'k', ['a'], post)).toEqual(['a']);
  });

  test('survives a file upload', async () => {
    @Controller()
    class Uploads {
      constructor(readonly cache: KeyTracker) {}
      @Post(':org')
      @Track(Org)
      @UseInterceptors(...(platform === 'express' ? [FileInterceptor('file')] : []))
      async upload(@Req() request) {
        const file = platform === 'express' ? request.file.buffer : await (await request.file()).toBuffer();
        await this.cache.set('k', file.length);
        return file.length;
      }
    }
    const { cache, send } = await startApp(platform, {
      controllers: [Uploads],
      setup: async (app) => {
        if (platform === 'fastify') await app.register(multipart);
        app.use(tagging('use'));
      },
    });
    const headers = { 'content-type': 'multipart/form-data; boundary=B' };
    const body = [
      '--B\r\nContent-Disposition: form-data; name="file"; filename="f"\r\n\r\n',
      'x'.repeat(200_000),
      '\r\n--B--\r\n',
    ];
    const upload = async () => expect((await send('POST', '/acme', { headers, body })).text).toBe('200000');
    expect(await followed(cache, 'k', ['use', 'acme'], upload)).toEqual(['use', 'acme']);
  });

  test('is never shared, on one connection or at one time', async () => {
    const both = latch();
    let waiting = 0;
    @Controller()
    class Tagger {
      constructor(readonly cache: KeyTracker) {}
      @Get(':org') async get(@Param('org') org: string) {
        Org(org);
        if (org.startsWith('together')) await (++waiting === 2 ? both.open() : both.opened);
        return this.cache.set(org, 1);
      }
    }
    const { cache, send, get } = await startApp(platform, { controllers: [Tagger] });
    const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
    onCleanup(() => agent.destroy());
    await send('GET', '/first', { agent });
    expect((await send('GET', '/second', { agent })).reusedSocket).toBe(true);
    await Promise.all([get('/together1'), get('/together2')]);
    await cache.invalidate([Org('first'), Org('together1')]);
    expect(await cache.getMany(['first', 'second', 'together1', 'together2'])).toEqual([undefined, 1, undefined, 1]);
  });

  test("leaves another library's async context alone, on a miss too", async () => {
    const storage = new AsyncLocalStorage();
    @Controller()
    class Reader {
      @Get() @Cached() get() {
        return storage.getStore();
      }
    }
    const { get } = await startApp(platform, {
      controllers: [Reader],
      setup: (app) => app.use((_request, _response, next) => storage.run('mine', next)),
    });
    expect(await get('/')).toMatchObject({ cache: 'MISS', text: 'mine' });
  });

  test('caches nothing, and says why, once a middleware has left it', async () => {
    const queue: (() => void)[] = [];
    const pump = setInterval(() => queue.shift()?.(), 1);
    onCleanup(() => clearInterval(pump));
    @Controller()
    class Reader {
      constructor(readonly cache: KeyTracker) {}
      @Get(':id') @Track(User) @Cached() async get() {
        return { stored: await this.cache.set('k', 1) };
      }
    }
    const { get, warnings } = await startApp(platform, {
      controllers: [Reader],
      setup: (app) => app.use((_request, _response, next) => void queue.push(next)),
    });
    expect(await get('/7')).toMatchObject({ cache: 'BYPASS', json: { stored: false } });
    expect(warnings).toEqual([expect.stringContaining("a middleware has left the request's scope")]);
  });
});

test("covers Fastify's inject", async () => {
  @Controller()
  class Reader {
    @Get() @Cached() get() {
      return { a: 1 };
    }
  }
  const { app, cache } = await startApp('fastify', { controllers: [Reader], setup: (app) => app.use(tagging('a')) });
  const inject = async () => {
    const { headers, body } = await app.inject({ url: '/' });
    return `${headers['x-cache']} ${body}`;
  };
  expect([await inject(), await inject()]).toEqual(['MISS {"a":1}', 'HIT {"a":1}']);
  await cache.invalidate(Org('a'));
  expect(await inject()).toBe('MISS {"a":1}');
});
