import { AsyncLocalStorage } from 'node:async_hooks';
import { inspect } from 'node:util';
import { describe, expect, test } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Scope } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { Cached } from 'keytracker/nest';
import { onCleanup, startApp } from './harness.js';
import { ClsModule, ClsService } from './nestjs-cls.js';
import { routeBehindMiddleware as route } from './varied-route.js';

const OWN = ['ann', 'bob'];
async function answers({ get }, names = OWN) {
  const texts = [];
  for (const name of names) texts.push((await get('/', name ? { 'x-badge': name } : {})).text);
  return texts;
}
function storage() {
  const made = new AsyncLocalStorage<any>();
  onCleanup(() => made.disable());
  return made;
}

describe('a key that reads a language or tenant from an unlisted storage', () => {
  test('does not cover the user in nestjs-cls', async () => {
    const locale = storage();
    @Injectable()
    class Reports {
      constructor(@Inject(ClsService) readonly cls) {}
      @Cached({ variant: () => ({ lang: locale.getStore() }) }) async find() {
        return this.cls.get('user');
      }
    }
    @Controller()
    class Pages {
      constructor(@Inject(Reports) readonly reports) {}
      @Get() own() {
        return this.reports.find();
      }
    }
    const middleware = { mount: true, setup: (cls, request) => cls.set('user', request.headers['x-badge']) };
    const app = await startApp('express', {
      imports: [ClsModule.forRoot({ global: true, middleware })],
      controllers: [Pages],
      providers: [Reports],
      setup: (nest) => nest.use((_, __, next) => locale.run('fr', next)),
    });
    expect(await answers(app)).toEqual(OWN);
  });

  test('does not cover a request-scoped provider', async () => {
    const locale = storage();
    @Injectable({ scope: Scope.REQUEST })
    class Reports {
      constructor(@Inject(REQUEST) readonly request) {}
      @Cached({ variant: () => ({ lang: locale.getStore() }) }) async find() {
        return this.request.headers['x-badge'];
      }
    }
    @Controller()
    class Pages {
      constructor(@Inject(Reports) readonly reports) {}
      @Get() own() {
        return this.reports.find();
      }
    }
    const setup = (nest) => nest.use((_, __, next) => locale.run('fr', next));
    expect(await answers(await startApp('express', { controllers: [Pages], providers: [Reports], setup }))).toEqual(
      OWN,
    );
  });

  test("does not cover the user in a provider's storage", async () => {
    const [locale, users] = [storage(), storage()];
    @Controller()
    class Pages {
      @Get() @Cached({ vary: () => locale.getStore() }) own() {
        return users.getStore().user;
      }
    }
    const app = await startApp('express', {
      controllers: [Pages],
      providers: [{ provide: AsyncLocalStorage, useValue: users }],
      setup: (nest) =>
        nest.use((request, _, next) => locale.run('fr', () => users.run({ user: request.headers['x-badge'] }, next))),
    });
    const get = (path, headers) => app.get(path, { ...headers, authorization: headers['x-badge'] });
    expect(await answers({ get })).toEqual(OWN);
  });

  test('does not cover the user in the same record', async () => {
    const context = storage();
    @Controller()
    class Pages {
      @Get() @Cached({ vary: () => context.getStore().tenantId }) own() {
        return context.getStore().userId;
      }
    }
    const setup = (nest) =>
      nest.use((request, _, next) => context.run({ tenantId: 'acme', userId: request.headers['x-badge'] }, next));
    expect(await answers(await startApp('express', { controllers: [Pages], setup }))).toEqual(OWN);
  });
});

describe('a vary that names no user does not cover one', () => {
  test.each([
    [
      'session.user.tenantId',
      (req, name) => (req.session = { user: { name, tenantId: 'acme' } }),
      (req) => req.session.user.tenantId,
      (req) => req.session.user.name,
    ],
    [
      'isAuthenticated()',
      (req, name) => Object.assign(req, { user: { name }, isAuthenticated: () => Boolean(req.user) }),
      (req) => req.isAuthenticated(),
      (req) => req.user.name,
    ],
    [
      'context.tenantId',
      (req, name) => (req.context = { tenantId: 'acme', user: { name } }),
      (req) => req.context.tenantId,
      (req) => req.context.user.name,
    ],
    [
      "one of a user's roles",
      (req, name) => (req.user = { roles: [name] }),
      (req) => req.user.roles.includes('admin'),
      (req) => req.user.roles[0],
    ],
    [
      "the id of a user's team",
      (req, name) => (req.user = { name, team: { id: 1 } }),
      (req) => req.user.team.id,
      (req) => req.user.name,
    ],
    [
      'a userType beside the user',
      (req, name) => Object.assign(req, { userType: 'member', user: { name } }),
      (req) => req.userType,
      (req) => req.user.name,
    ],
    ...['accountId', 'userType', 'emailVerified', 'authorities', 'domain'].map((field) => [
      `user.${field}`,
      (req, name) => (req.user = { name, [field]: 'same' }),
      (req) => req.user[field],
      (req) => req.user.name,
    ]),
  ] as any[][])('%s', async (_, attach, vary, answer) => {
    expect(await answers(await route(attach, vary, answer))).toEqual(OWN);
  });

  test("a guest's page is not served to a user of the same language", async () => {
    const app = await route(
      (req, name) => name && (req.user = { name, locale: 'en' }),
      (req) => req.user?.locale ?? 'en',
      (req) => req.user?.name ?? 'guest',
    );
    expect(await answers(app, ['', 'bob'])).toEqual(['guest', 'bob']);
  });

  test.each([
    [
      ['', 'bob', '', 'ann'],
      ['guest MISS', 'member MISS', 'guest HIT', 'member HIT'],
    ],
    [
      ['bob', '', 'ann', ''],
      ['member MISS', 'guest MISS', 'member HIT', 'guest HIT'],
    ],
  ])('guests and members of one language get a page each, in the order %j', async (names, expected) => {
    const { get } = await route(
      (req, name) => (req.session = name ? { user: { name, locale: 'en' } } : { cookie: {} }),
      (req) => req.session.user?.locale ?? 'en',
      (req) => (req.session.user ? 'member' : 'guest'),
    );
    const told = [];
    for (const name of names) told.push(await get('/', name ? { 'x-badge': name } : {}));
    expect(told.map(({ text, cache }) => `${text} ${cache}`)).toEqual(expected);
  });

  test("a guest's page is not served to a user, where vary reads a cookie", async () => {
    const app = await route(
      (req, name) => name && (req.cookies = { lang: 'en', sid: name }),
      (req) => req.cookies?.lang ?? 'en',
      (req) => req.cookies?.sid ?? 'guest',
    );
    expect(await answers(app, ['', 'bob'])).toEqual(['guest', 'bob']);
  });
});

test('_hotel is not taken for OpenTelemetry', async () => {
  const app = await route(
    (req, name) => (req._hotel = name),
    undefined,
    (req) => req._hotel,
  );
  expect(await answers(app)).toEqual(OWN);
});

describe('what is plainly safe still hits', () => {
  /** Shaped as Sequelize's models are. */
  class Model {
    constructor(readonly dataValues) {}
    get(key) {
      return this.dataValues[key];
    }
    get tenantId() {
      return this.get('tenantId');
    }
  }
  const tenantId = (req) => req.user.tenantId;
  test.each([
    ["an ORM's getter", (req) => (req.user = new Model({ id: 1, tenantId: 'acme' })), tenantId, tenantId],
    [
      'a vary that returns the record',
      (req) => (req.tenant = { id: 'acme', plan: 'pro' }),
      (req) => req.tenant,
      (req) => req.tenant.id,
    ],
    [
      'a vary that returns the list',
      (req) => (req.userRoles = ['admin']),
      (req) => req.userRoles,
      (req) => `${req.userRoles.includes('admin')}`,
    ],
    [
      'the same question of a list',
      (req) => (req.user = { id: 1, roles: ['admin'] }),
      (req) => req.user.roles.includes('admin'),
      (req) => `${req.user.roles.includes('admin')}`,
    ],
    [
      "the methods of a library's object",
      (req) =>
        (req.i18n = new (class I18n {
          language = 'fr';
          t = (word) => word;
        })()),
      (req) => req.i18n.language,
      (req) => req.i18n.t('hello'),
    ],
    [
      "a tenant's subdomain",
      (req) => (req.tenant = { id: '1', subdomain: 'acme' }),
      (req) => req.tenant.subdomain,
      (req) => req.tenant.id,
    ],
  ])('%s', async (_, attach, vary, answer) => {
    const app = await route(attach, vary, answer);
    expect([await app.outcome('/'), await app.outcome('/'), app.warnings]).toEqual(['MISS', 'HIT', []]);
  });
});

describe('a watched user', () => {
  const plain = () => ({ id: 1, tenantId: 'acme' });
  const start = (answer, user = plain()) =>
    route(
      (req) => (req.user = user),
      (req) => req.user.tenantId,
      (req) => answer(req.user),
    );

  test('is logged as before', async () => {
    const app = await start((user) => [inspect(user)]);
    expect((await app.get('/')).json).toEqual([inspect(plain())]);
  });

  test('can be cached as a value', async () => {
    const app = await start((user) => app.cache.set('user', user).then(() => 'stored', String));
    expect([(await app.get('/')).text, await app.cache.get('user')]).toEqual(['stored', plain()]);
  });
});

describe.each(['route', 'method'])('a %s whose key takes a part of a context', (kind) => {
  const CONTEXTS = {
    record: (user) => ({ user, tenantId: 'acme', requestId: Math.random() }),
    Map: (user) =>
      new Map<string, unknown>([
        ['user', user],
        ['tenantId', 'acme'],
      ]),
  };

  describe.each(['record', 'Map', 'nestjs-cls'])('in a %s', (holder) => {
    async function start(by, answer) {
      const store = storage();
      const read = (name) => {
        if (holder === 'nestjs-cls') return app.app.get(ClsService).get(name);
        return holder === 'Map' ? store.getStore().get(name) : store.getStore()[name];
      };
      @Injectable()
      class Reports {
        @Cached({ variant: () => ({ by: by(read) }) }) async find() {
          return answer(read);
        }
      }
      @Controller()
      class Pages {
        constructor(@Inject(Reports) readonly reports) {}
        @Get() @(kind === 'route' ? Cached({ vary: () => by(read) }) : () => {}) own() {
          return kind === 'route' ? answer(read) : this.reports.find();
        }
      }
      const userOf = ({ headers: { 'x-badge': name } }) => name && { id: name, name, locale: 'en' };
      const setup = (cls, request) => (cls.set('user', userOf(request)), cls.set('tenantId', 'acme'));
      const app = await startApp('express', {
        imports:
          holder === 'nestjs-cls' ? [ClsModule.forRoot({ global: true, middleware: { mount: true, setup } })] : [],
        controllers: [Pages],
        providers: [Reports],
        setup: (nest) => nest.use((request, _, next) => store.run(CONTEXTS[holder]?.(userOf(request)), next)),
      });
      return app;
    }
    const tenant = (read) => read('tenantId');
    const locale = (read) => read('user')?.locale ?? 'en';
    const name = (read) => read('user')?.name ?? 'guest';

    test.each([
      ['the tenant', tenant],
      ["the user's language", locale],
    ])('by %s does not answer for the name', async (_, by) => {
      const app = await start(by, name);
      expect(await answers(app, ['', 'ann', 'bob', ''])).toEqual(['guest', 'ann', 'bob', 'guest']);
      expect(app.warnings.length).toBeGreaterThan(0);
    });

    test.each([
      ['the tenant', tenant, tenant, 2],
      ["the user's language", locale, locale, 2],
      ["the user's id", (read) => read('user').id, (read) => tenant(read) + name(read), 1],
    ])('by %s answers for what that decides', async (_, by, answer, hits) => {
      const app = await start(by, answer);
      await answers(app, ['ann', 'ann', 'bob']);
      expect([app.cache.stats().hits, app.warnings]).toEqual([hits, []]);
    });
  });
});
