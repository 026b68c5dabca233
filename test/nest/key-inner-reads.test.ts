import { AsyncLocalStorage } from 'node:async_hooks';
import { expect, test } from '@jest/globals';
import { Controller, Get, Injectable } from '@nestjs/common';
import { ObjectId } from 'bson';
import { Cached } from 'keytracker/nest';
import { startApp } from './harness.js';
import { ClsModule, ClsService } from './nestjs-cls.js';
import { routeBehindGuard } from './varied-route.js';

const HEX = '507f1f77bcf86cd799439011';
const as = (name) => (name === 'guest' ? {} : { 'x-badge': name });
const texts = async ({ get }, a, b) => [(await get('/', as(a))).text, (await get('/', as(b))).text];
const twice = async ({ outcome }) => [await outcome('/', as('ann')), await outcome('/', as('ann'))];

const route = routeBehindGuard('express');

/** As Passport has it. */
function passport(req, name) {
  req.isAuthenticated = function () {
    return this.user ? true : false;
  };
  if (name) req.user = { id: name, locale: 'en' };
}

/** As the package i18n has it. */
function i18n(req, name) {
  req.user = { id: name };
  req.locale = 'fr';
  req.getLocale = function () {
    return this.locale;
  };
  req.__ = function (phrase) {
    return `${this.locale}: ${phrase}`;
  };
}

test("a guest does not get a member's page where both ask isAuthenticated()", async () => {
  const app = await route(
    passport,
    (req) => (req.isAuthenticated() ? req.user.locale : 'en'),
    (req) => (req.isAuthenticated() ? 'members only' : 'please sign in'),
  );
  expect(await texts(app, 'ann', 'guest')).toEqual(['members only', 'please sign in']);
});

test("a guest does not get a member's page where a helper on the prototype reads the context", async () => {
  const storage = new AsyncLocalStorage<any>();
  function locale() {
    return storage.getStore().user?.locale ?? 'en';
  }
  @Controller()
  class Pages {
    @Get() @Cached({ vary: (req: any) => req.locale() }) own() {
      return storage.getStore().user ? 'members only' : 'please sign in';
    }
  }
  const setup = (nest) => {
    nest.getHttpAdapter().getInstance().request.locale = locale;
    nest.use((req, _, next) => storage.run({ user: req.headers['x-badge'] && { locale: 'en' } }, next));
  };
  const providers = [{ provide: AsyncLocalStorage, useValue: storage }];
  const app = await startApp('express', { controllers: [Pages], providers, setup });
  expect(await texts(app, 'ann', 'guest')).toEqual(['members only', 'please sign in']);
});

test("a helper that gives a member's organization does not cover the member", async () => {
  const app = await route(
    (req, name) => Object.assign(req, { member: { orgId: 'acme', nickname: name }, getOrgId: () => req.member.orgId }),
    (req) => req.getOrgId(),
    (req) => req.member.nickname,
  );
  expect(await texts(app, 'ann', 'bob')).toEqual(['ann', 'bob']);
});

test("a helper whose result happens to equal the user's id does not cover the user", async () => {
  const app = await route(
    (req, name) => Object.assign(req, { userId: name === 'ann' ? 1 : 2, getOrgId: () => req.userId && 1 }),
    (req) => req.getOrgId(),
    (req) => `${req.userId}`,
  );
  expect(await texts(app, 'ann', 'bob')).toEqual(['1', '2']);
});

test("a guest does not get a member's result of a method whose variant asks a helper", async () => {
  @Injectable()
  class Reports {
    constructor(readonly cls: ClsService) {}
    @Cached({
      variant(this: any) {
        return { locale: this.cls.get('viewer').isSignedIn() ? this.cls.get('user').locale : 'en' };
      },
    } as any)
    async banner() {
      return this.cls.get('viewer').isSignedIn() ? 'members only' : 'please sign in';
    }
  }
  @Controller()
  class Pages {
    constructor(readonly reports: Reports) {}
    @Get() async own() {
      return this.reports.banner();
    }
  }
  const setup = (cls, req) => {
    if (req.headers['x-badge']) cls.set('user', { locale: 'en' });
    cls.set('viewer', { isSignedIn: () => Boolean(cls.get('user')) });
  };
  const imports = [ClsModule.forRoot({ global: true, middleware: { mount: true, setup } })];
  const app = await startApp('express', { imports, controllers: [Pages], providers: [Reports] });
  expect(await texts(app, 'ann', 'guest')).toEqual(['members only', 'please sign in']);
});

test("get('user', fallback).locale does not cover the user's transactions", async () => {
  const app = await route(
    (req, name) => (req.session = new Map([['user', { locale: 'en', transactions: name }]])),
    (req) => req.session.get('user', {}).locale,
    (req) => req.session.get('user', {}).transactions,
  );
  expect(await texts(app, 'ann', 'bob')).toEqual(['ann', 'bob']);
});

const user = (fields) => (req, name) => (req.user = { id: name, ...fields() });
const plan = user(() => ({ plan: new ObjectId(HEX) }));
test.each([
  [
    'isAuthenticated(), where the handler looks for the user',
    passport,
    (req) => req.isAuthenticated(),
    (req) => `${!!req.user}`,
  ],
  ['getLocale(), where the handler translates for a user', i18n, (req) => req.getLocale(), (req) => req.__('Hello')],
  ['an ObjectId, spelled alike', plan, (req) => req.user.plan.toString(), (req) => req.user.plan.toString()],
  ['an ObjectId, sent as JSON', plan, (req) => String(req.user.plan), (req) => ({ plan: req.user.plan })],
  [
    'all of a Set',
    user(() => ({ permissions: new Set(['read']) })),
    (req) => [...req.user.permissions].sort().join(),
    (req) => `${req.user.permissions.has('edit')}`,
  ],
  [
    'all of a list of ObjectIds',
    user(() => ({ groups: [new ObjectId(HEX)] })),
    (req) => req.user.groups.join(),
    (req) => ({ groups: req.user.groups }),
  ],
  [
    'the same call of a method of a function',
    (req) => (req.auth = Object.assign(() => ({}), { has: ({ role }) => role === 'admin' })),
    (req) => req.auth.has({ role: 'admin' }),
    (req) => `${req.auth.has({ role: 'admin' })}`,
  ],
  [
    "the user's id, asked for with a fallback",
    (req, name) =>
      (req.session = new Map([
        ['userId', name],
        ['cart', 'empty'],
      ])),
    (req) => req.session.get('userId', null),
    (req) => req.session.get('cart'),
  ],
] as any[][])('hits by %s', async (_, attach, vary, answer) => {
  expect(await twice(await route(attach, vary, answer))).toEqual(['MISS', 'HIT']);
});
