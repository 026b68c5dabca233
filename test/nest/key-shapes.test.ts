import { describe, expect, test } from '@jest/globals';
import { Controller, Get, Inject, Injectable } from '@nestjs/common';
import { ObjectId } from 'bson';
import { Cached } from 'keytracker/nest';
import { PLATFORMS, startApp } from './harness.js';
import { ClsModule, ClsService } from './nestjs-cls.js';
import { routeBehindGuard } from './varied-route.js';

const HEX = '507f1f77bcf86cd799439011';
const as = (name) => ({ 'x-badge': name });
const texts = async ({ get }) => [(await get('/', as('ann'))).text, (await get('/', as('bob'))).text];
async function twice({ get }, headers = {}) {
  const told = [await get('/', { ...as('ann'), ...headers }), await get('/', { ...as('ann'), ...headers })];
  return told.map(({ status, cache }) => `${status} ${cache}`);
}
const member = (req, name) => (req.user = { name, role: 'member', authentication: 'password' });
const userName = (req) => req.user.name;
const hasRole = (req, role) => req.user.roles.some((held) => held === role);
/** As Clerk has it: a function, with the same fields as its result. */
function clerk(req, userId) {
  const caller = { orgId: 'acme', userId };
  req.auth = Object.assign(() => ({ ...caller }), caller);
}
const HITS = ['200 MISS', '200 HIT'];

describe.each(PLATFORMS)('a route on %s', (platform) => {
  const route = routeBehindGuard(platform);

  test.each([
    ['identity', 'tenantId'],
    ['customer', 'companyId'],
    ['workspace', 'organizationId'],
  ])('a vary by %s.%s does not cover the rest of it', async (holder, field) => {
    const app = await route(
      (req, name) => (req[holder] = { name, [field]: 'acme' }),
      (req) => req[holder][field],
      (req) => req[holder].name,
    );
    expect(await texts(app)).toEqual(['ann', 'bob']);
  });

  test.each([
    ['a numeric enum', [0], [1], 1],
    ['a second argument', ['posts', 'read'], ['posts', 'edit'], 'posts,edit'],
    ['a list', [['admin']], [['editor']], 'editor'],
  ])('one call of a method does not cover another, with %s', async (_, asked, other, granted) => {
    class Account {
      constructor(readonly grants) {}
      can(...what) {
        return this.grants.includes(String(what));
      }
    }
    const app = await route(
      (req, name) => (req.user = new Account(name === 'ann' ? [String(granted)] : [])),
      (req) => req.user.can(...asked),
      (req) => (req.user.can(...other) ? 'drafts' : 'none'),
    );
    expect(await texts(app)).toEqual(['drafts', 'none']);
  });

  test.each([
    ['apiKey', (req) => req.tenant.apiKey],
    ['db.user', (req) => req.tenant.db.user],
  ])("a tenant's %s does not cover the user", async (_, vary) => {
    const app = await route(
      (req, name) => Object.assign(req, { user: { name }, tenant: { apiKey: 'k', db: { user: 'acme' } } }),
      vary,
      (req) => req.user.name,
    );
    expect(await texts(app)).toEqual(['ann', 'bob']);
  });

  test.each([
    ['a look for toJSON', member, (req) => (req.user.toJSON?.() ?? req.user).role, userName],
    ['the JSON of one field', member, (req) => JSON.stringify(req.user, ['role']), userName],
    ['how the user signed in', member, (req) => req.user.authentication, userName],
    [
      "get('role', 'user')",
      (req, name) => Object.assign(req, { user: { name }, session: { get: (_, fallback) => fallback } }),
      (req) => req.session.get('role', 'user'),
      userName,
    ],
    [
      "getCookie('lang')",
      (req, name) => Object.assign(req, { user: { name }, getCookie: (key) => ({ lang: 'fr', sid: name })[key] }),
      (req) => req.getCookie('lang'),
      userName,
    ],
    ['auth().orgId', clerk, (req) => req.auth().orgId, (req) => req.auth().userId],
    ['auth.orgId', clerk, (req) => req.auth.orgId, (req) => req.auth.userId],
    [
      "can('read')",
      (req, name) => (req.can = (what) => what === 'read' || name === 'ann'),
      (req) => req.can('read'),
      (req) => (req.can('edit') ? 'ann' : 'bob'),
    ],
    [
      'a callback that closes over another role',
      (req, name) => (req.user = { roles: name === 'ann' ? ['editor'] : [] }),
      (req) => hasRole(req, 'admin'),
      (req) => (hasRole(req, 'editor') ? 'ann' : 'bob'),
    ],
  ] as any[][])('a vary by %s does not cover the user', async (_, attach, vary, answer) => {
    expect(await texts(await route(attach, vary, answer))).toEqual(['ann', 'bob']);
  });

  test('a getter that throws is not read once a user is found', async () => {
    const attach = (req, name) => {
      member(req, name);
      Object.defineProperty(req, 'tenant', { get: () => req.user.membership.tenant });
    };
    expect(await texts(await route(attach, undefined, userName))).toEqual(['ann', 'bob']);
  });

  test('hits by a tenant id in a Buffer', async () => {
    const app = await route(
      (req) => (req.user = { id: 1, tenantId: Buffer.from(HEX, 'hex') }),
      (req) => req.user.tenantId.toString('hex'),
      (req) => req.user.tenantId.toString('hex'),
    );
    expect(await twice(app)).toEqual(HITS);
  });

  test.each([
    [
      'user.tenantId as an ObjectId',
      (req) => (req.user = { id: 1, tenantId: new ObjectId(HEX) }),
      (req) => req.user.tenantId.toString(),
      (req) => ({ tenant: req.user.tenantId }),
    ],
    [
      'user.userId as an ObjectId',
      (req) => (req.user = { userId: new ObjectId(HEX), name: 'ann' }),
      (req) => String(req.user.userId),
      (req) => req.user.name,
    ],
    [
      'userId as an ObjectId',
      (req) => (req.userId = new ObjectId(HEX)),
      (req) => req.userId.toHexString(),
      (req) => ({ id: req.userId }),
    ],
    ...['Authentication', 'JSESSIONID'].map((cookie) => [
      `the cookie ${cookie}`,
      (req, name) => Object.assign(req, { cookies: { [cookie]: name }, user: { name } }),
      (req) => req.cookies[cookie],
      (req) => req.user.name,
    ]),
    [
      'the JSON of the roles',
      (req) => (req.user = { id: 1, roles: ['admin'] }),
      (req) => JSON.stringify(req.user.roles),
      (req) => `${req.user.roles.includes('admin')}`,
    ],
    [
      'auth().userId',
      (req, name) => Object.assign(req, { auth: () => ({ userId: name }), user: { name } }),
      (req) => req.auth().userId,
      (req) => req.user.name,
    ],
    ['auth().orgId', clerk, (req) => req.auth().orgId, (req) => req.auth().orgId],
    ['auth.orgId', clerk, (req) => req.auth.orgId, (req) => req.auth.orgId],
    ['auth.userId', clerk, (req) => req.auth.userId, (req) => req.auth().orgId],
    ["can('read')", (req) => (req.can = () => true), (req) => req.can('read'), (req) => `${req.can('read')}`],
    [
      "getCookie('sid')",
      (req, name) => Object.assign(req, { user: { name }, getCookie: () => name }),
      (req) => req.getCookie('sid'),
      userName,
    ],
    [
      'the JSON of a record',
      (req) => (req.filters = { colour: 'red' }),
      (req) => JSON.stringify(req.filters),
      (req) => `${req.filters.size}`,
    ],
  ] as any[][])('hits by %s', async (_, attach, vary, answer) => {
    expect(await twice(await route(attach, vary, answer))).toEqual(HITS);
  });

  test.each([
    ['x-user-sub', 'user'],
    ['x-userinfo', 'user'],
    ['x-tenant-domain', 'tenant'],
  ])('hits by the header %s', async (header, holder) => {
    const app = await route(
      (req) => (req[holder] = { name: req.headers[header] }),
      (req) => req.headers[header],
      (req) => req[holder].name,
    );
    expect(await twice(app, { [header]: 'one' })).toEqual(HITS);
  });
});

describe('a method with nestjs-cls', () => {
  async function start(values, by, answer) {
    @Injectable()
    class Reports {
      constructor(@Inject(ClsService) readonly cls) {}
      @Cached({
        variant(this: Reports) {
          return { by: by(this.cls) };
        },
      })
      async find() {
        return answer(this.cls);
      }
    }
    @Controller()
    class Pages {
      constructor(@Inject(Reports) readonly reports) {}
      @Get() own() {
        return this.reports.find();
      }
    }
    const setup = (cls, request) => {
      for (const [name, value] of Object.entries(values(request.headers['x-badge']))) cls.set(name, value);
    };
    const imports = [ClsModule.forRoot({ global: true, middleware: { mount: true, setup } })];
    return startApp('express', { imports, controllers: [Pages], providers: [Reports] });
  }

  test("a tenant's apiKey does not cover the user", async () => {
    const app = await start(
      (name) => ({ tenant: { apiKey: 'k' }, user: { name } }),
      (cls) => cls.get('tenant').apiKey,
      (cls) => cls.get('user').name,
    );
    expect(await texts(app)).toEqual(['ann', 'bob']);
  });

  const hex = (cls) => cls.get('userId').toString('hex');
  test.each([
    ['hits by a user id in a Buffer', () => ({ userId: Buffer.from(HEX, 'hex') }), hex, hex],
    [
      'hits by userId as an ObjectId',
      () => ({ userId: new ObjectId(HEX) }),
      (cls) => cls.get('userId').toString(),
      (cls) => JSON.stringify({ owner: cls.get('userId') }),
    ],
    [
      "hits by get('user.sub')",
      (name) => ({ user: { sub: name } }),
      (cls) => cls.get('user.sub'),
      (cls) => cls.get('user').sub,
    ],
    ["hits by has('user')", (name) => ({ user: { name } }), (cls) => cls.has('user'), (cls) => `${cls.has('user')}`],
  ] as any[][])('%s', async (_, values, by, answer) => {
    const app = await start(values, by, answer);
    const statuses = (await twice(app)).map((told) => told.slice(0, 3));
    expect([statuses, app.cache.stats().hits]).toEqual([['200', '200'], 1]);
  });
});
