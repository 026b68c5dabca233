import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, test } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Req, Scope, UseGuards, UseInterceptors } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { Cached } from 'keytracker/nest';
import { map } from 'rxjs';
import { attaching, PLATFORMS, startApp } from './harness.js';
import { ClsModule, ClsService } from './nestjs-cls.js';

/** What Ann, Ann again and Bob are told. */
async function answers({ get }, path: string, header: string, more = {}) {
  const texts = [];
  for (const name of ['ann', 'ann', 'bob']) texts.push((await get(path, { [header]: name, ...more })).text);
  return texts;
}
const OWN = ['ann', 'ann', 'bob'];

describe.each(PLATFORMS)('a route, on %s', (platform) => {
  test.each(['member', 'customer'])(
    'a vary by tenant does not answer for request.%s of who is signed in',
    async (name) => {
      @Controller()
      @UseGuards(attaching(name, 'authorization'), attaching('tenant', 'x-tenant'))
      class Pages {
        @Get('own') @Cached({ vary: (req) => req.headers['x-tenant'] }) own(@Req() request) {
          return request[name].id;
        }
        @Get('shared') @Cached({ vary: (req) => req.headers['x-tenant'] }) shared(@Req() { tenant }) {
          return tenant.id;
        }
      }
      const app = await startApp(platform, { controllers: [Pages] });
      expect(await answers(app, '/own', 'authorization', { 'x-tenant': 'acme' })).toEqual(OWN);
      await answers(app, '/shared', 'authorization', { 'x-tenant': 'acme' });
      expect([app.cache.stats().hits, app.warnings]).toEqual([2, [expect.stringContaining(`request.${name}`)]]);
    },
  );

  test.each(['client', '_user'])('request.%s counts once a guard has set it', async (name) => {
    @Controller()
    @UseGuards(attaching(name, 'x-badge'))
    class Pages {
      @Get() @Cached() own(@Req() request) {
        return request[name]?.id ?? 'nobody';
      }
    }
    const app = await startApp(platform, { controllers: [Pages] });
    expect([await app.outcome('/'), await app.outcome('/')]).toEqual(['MISS', 'HIT']);
    expect(await answers(app, '/', 'x-badge')).toEqual(OWN);
  });

  test('a vary by language does not answer for a controller that is handed the request of a tenant', async () => {
    @Controller()
    class Pages {
      readonly tenant: string;
      constructor(@Inject(REQUEST) request) {
        this.tenant = request.headers['x-tenant-id'];
      }
      @Get('language') @Cached({ vary: (req) => req.headers['accept-language'] }) language() {
        return this.tenant;
      }
      @Get('tenant') @Cached({ vary: (req) => req.headers['x-tenant-id'] }) byTenant() {
        return this.tenant;
      }
    }
    const app = await startApp(platform, { controllers: [Pages] });
    for (const path of ['/language', '/tenant']) {
      expect(await answers(app, path, 'x-tenant-id', { 'accept-language': 'fr' })).toEqual(OWN);
    }
    expect([app.cache.stats().hits, app.warnings]).toEqual([1, [expect.stringContaining('request-scoped')]]);
  });

  test('an interceptor that is handed the request counts like its controller', async () => {
    @Injectable()
    class Greeting {
      readonly name: string;
      constructor(@Inject(REQUEST) request) {
        this.name = request.headers['x-badge'];
      }
      intercept(_, next) {
        return next.handle().pipe(map(() => this.name));
      }
    }
    @Controller()
    @UseInterceptors(Greeting)
    class Pages {
      @Get() @Cached() own() {}
    }
    const app = await startApp(platform, { controllers: [Pages] });
    expect(await answers(app, '/', 'x-badge')).toEqual(OWN);
    expect(app.warnings).toEqual([expect.stringContaining('request-scoped')]);
  });
});

describe('a method', () => {
  const calling = (token, call) => {
    @Controller()
    class Pages {
      constructor(@Inject(token) readonly service) {}
      @Get() find(@Req() { headers }) {
        return call(this.service, headers['x-badge']);
      }
    }
    return [Pages];
  };

  test('of an object that a factory makes for each request', async () => {
    class Reports {
      constructor(readonly owner: string) {}
      @Cached({ key: () => '/report' }) async find() {
        return this.owner;
      }
    }
    const useFactory = (request) => new Reports(request.headers['x-badge']);
    const app = await startApp('express', {
      controllers: calling('reports', (reports) => reports.find()),
      providers: [{ provide: 'reports', scope: Scope.REQUEST, inject: [REQUEST], useFactory }],
    });
    expect(await answers(app, '/', 'x-badge')).toEqual(OWN);
    expect(app.warnings).toEqual([expect.stringContaining('request-scoped')]);
  });

  test("that reads an AsyncLocalStorage in a provider's field", async () => {
    @Injectable()
    class Reports {
      readonly storage = new AsyncLocalStorage();
      @Cached() async find() {
        return this.storage.getStore();
      }
    }
    const controllers = calling(Reports, (reports, name) => reports.storage.run(name, () => reports.find()));
    const app = await startApp('express', { controllers, providers: [Reports] });
    expect(await answers(app, '/', 'x-badge')).toEqual(OWN);
    expect(app.warnings).toEqual([expect.stringContaining('AsyncLocalStorage')]);
  });

  test.each([
    ['lang', 0],
    ['userId', 1],
  ])('that reads the user of nestjs-cls, where its variant reads %s', async (name, hits) => {
    @Injectable()
    class Reports {
      constructor(@Inject(ClsService) readonly cls) {}
      @Cached({
        variant(this: Reports) {
          return { by: this.cls.get(name) };
        },
      })
      async find() {
        return this.cls.get('user');
      }
    }
    const app = await startApp('express', {
      imports: [ClsModule.forRoot({ global: true })],
      controllers: calling(Reports, (reports, user) =>
        reports.cls.runWith({ lang: 'fr', user, userId: user }, () => reports.find()),
      ),
      providers: [Reports],
    });
    expect(await answers(app, '/', 'x-badge')).toEqual(OWN);
    expect([app.cache.stats().hits, app.warnings.length]).toEqual([hits, 1 - hits]);
  });
});

describe('a vary that says less than it seems to', () => {
  test.each([
    ['a language in a cookie', (req) => req.cookies.lang, 0],
    ["the session's locale", (req) => req.session?.['locale'], 0],
    ['a user beside a locale, in one call', (req) => JSON.stringify([req.session.userId, req.session.locale]), 1],
    ["the session's user", (req) => [req.session.locale, req.session.userId], 1],
  ])('%s', async (_, vary, hits) => {
    @Controller()
    class Pages {
      @Get() @Cached({ vary }) own(@Req() request) {
        return request.user;
      }
    }
    const signIn = (request, _response, next) => {
      const user = request.headers.authorization;
      Object.assign(request, { user, cookies: { lang: 'en' }, session: { locale: 'en', userId: user } });
      next();
    };
    const app = await startApp('express', { controllers: [Pages], setup: (nest) => nest.use(signIn) });
    expect([await answers(app, '/', 'authorization'), app.cache.stats().hits]).toEqual([OWN, hits]);
  });

  test('but a setting covers itself', async () => {
    @Controller()
    class Pages {
      @Get() @Cached({ vary: (req) => req.locale }) own(@Req() { locale }) {
        return locale;
      }
    }
    const app = await startApp('express', {
      controllers: [Pages],
      setup: (nest) => nest.use((req, _, next) => ((req.locale = req.headers['x-locale']), next())),
    });
    expect([await answers(app, '/', 'x-locale'), app.cache.stats().hits]).toEqual([OWN, 1]);
  });

  test('a tenant, where a constructor may have taken the user', async () => {
    @Controller({ scope: Scope.REQUEST })
    class Pages {
      readonly name: string;
      constructor(@Inject(REQUEST) request) {
        this.name = request.headers.authorization ?? 'nobody';
      }
      @Get() @Cached({ vary: (req) => req.headers['x-tenant'] }) own() {
        return this.name;
      }
    }
    const app = await startApp('express', { controllers: [Pages] });
    expect(await answers(app, '/', 'authorization', { 'x-tenant': 'acme' })).toEqual(OWN);
    await answers(app, '/', 'x-other', { 'x-tenant': 'acme' });
    expect(app.cache.stats().hits).toBe(2);
  });
});
