import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, test } from '@jest/globals';
import { Controller, Get, Inject, Req, Scope } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { ObjectId } from 'bson';
import { Cached } from 'keytracker/nest';
import { startApp } from './harness.js';
import { routeBehindGuard, routeBehindMiddleware } from './varied-route.js';

const as = (name) => ({ 'x-badge': name, authorization: `Bearer ${name}`, cookie: `lang=fr; sid=${name}` });
const IDS = { ann: 1, bob: 3 };
const signIn = (req, name) => (req.user = { id: IDS[name], name, email: `${name}@example.com`, nickname: name });
const nickname = (req) => req.user.nickname;

/** Each answer with its outcome, for two callers who ask twice. */
async function visits({ get }, headersOf: (name) => object = as) {
  const seen = [];
  for (const name of ['ann', 'bob', 'ann', 'bob']) {
    const { text, cache } = await get('/', headersOf(name));
    seen.push(`${text} ${cache}`);
  }
  return seen;
}
const EACH_THEIR_OWN = ['ann MISS', 'bob MISS', 'ann HIT', 'bob HIT'];
const SHARED = ['all MISS', 'all HIT', 'all HIT', 'all HIT'];

const FOLDS = [
  ['whether there is a credential', (req) => Boolean(req.headers.authorization)],
  ['whether there is one, by a call', (req) => Boolean(req.get?.('authorization') ?? req.raw.headers.authorization)],
  ['a language in the raw cookie', (req) => req.headers.cookie.includes('lang=fr')],
  ['whether there is an id', (req) => (req.user?.id ? 'member' : 'guest')],
  ["a bucket that equals the first caller's id", (req) => req.user.id % 2],
  ["the domain of the user's address", (req) => req.user.email.split('@')[1]],
] as any[][];

describe.each(['express', 'fastify'] as const)('on %s, a vary that gives', (platform) => {
  const route = routeBehindGuard(platform);

  test.each(FOLDS)('%s keeps a response for each user that the handler reads', async (_, vary) => {
    expect(await visits(await route(signIn, vary, nickname))).toEqual(EACH_THEIR_OWN);
  });

  test.each(FOLDS)('%s shares a response that reads no caller', async (_, vary) => {
    expect(await visits(await route(signIn, vary, () => 'all'))).toEqual(SHARED);
  });

  test('a part of the cookie does not cover a handler that reads the cookie', async () => {
    const app = await route(signIn, FOLDS[2][1], (req) => req.headers.cookie.slice(-3));
    expect(await visits(app)).toEqual(EACH_THEIR_OWN);
  });

  test("the user's id hits whatever the credential", async () => {
    let serial = 0;
    const app = await route(signIn, (req) => req.user.id, nickname);
    expect(await visits(app, (name) => ({ ...as(name), authorization: `Bearer ${serial++}` }))).toEqual(EACH_THEIR_OWN);
  });

  test('a credential that is absent does not cover a user who signed in otherwise', async () => {
    const app = await route(signIn, (req) => req.headers.authorization ?? 'guest', nickname);
    const seen = await visits(app, (name) => ({ 'x-badge': name }));
    expect(seen).toEqual(['ann MISS', 'bob MISS', 'ann MISS', 'bob MISS']);
  });
});

const onPrototype = (req, descriptors) =>
  Object.setPrototypeOf(req, Object.create(Object.getPrototypeOf(req), descriptors));
const USER = Symbol('user');
const members = new WeakSet();
class UserId {
  #value;
  constructor(value) {
    this.#value = value;
  }
  get value() {
    return this.#value;
  }
}
function hasId() {
  return Boolean(this.user.id);
}

test.each([
  ['a method of the prototype', (req) => onPrototype(req, { isMember: { value: hasId } }), (req) => req.isMember()],
  ['a getter of the prototype', (req) => onPrototype(req, { isMember: { get: hasId } }), (req) => req.isMember],
  [
    'a getter that closes over the request',
    (req) => Object.defineProperty(req, 'isMember', { get: hasId.bind(req), configurable: true }),
    (req) => req.isMember,
  ],
  ['a symbol', (req) => (req[USER] = req.user), (req) => req[USER].id % 2],
  ['a lookup by the request', (req) => members.add(req), (req) => members.has(req) && req.user.id % 2],
  ['a private field', (req) => (req.user.id = new UserId(req.user.id)), (req) => req.user.id.value % 2],
  ['a property of its own', (req) => (req.userId = req.user.id), (req) => req.userId % 2],
  ["the response's locals", (req) => (req.res.locals.user = req.user), (req) => req.res.locals.user.id % 2],
  ['a call', (req) => (req.session = new Map([['userId', req.user.id]])), (req) => req.session.get('userId') % 2],
  ['an ObjectId', (req) => (req.user._id = new ObjectId(`${req.user.id}`.repeat(24))), (req) => Boolean(req.user._id)],
  ['bytes', (req) => (req.user._id = Buffer.from([200 + req.user.id])), (req) => Boolean(req.user._id)],
] as any[][])('an id that vary reaches through %s tells responses apart', async (_, attach, vary) => {
  const app = await routeBehindMiddleware((req, name) => (signIn(req, name), attach(req)), vary, nickname);
  expect(await visits(app)).toEqual(EACH_THEIR_OWN);
});

test("the user's id hits where vary also reads a cookie that changes", async () => {
  let serial = 0;
  const app = await routeBehindMiddleware(signIn, (req) => [req.user.id, FOLDS[2][1](req)], nickname);
  expect(await visits(app, (name) => ({ ...as(name), cookie: `lang=fr; node=${serial++}` }))).toEqual(EACH_THEIR_OWN);
});

test('a cookie that holds only a language does not stand for the credential beside it', async () => {
  const app = await routeBehindMiddleware(signIn, FOLDS[2][1], nickname);
  expect(await visits(app, (name) => ({ ...as(name), cookie: 'lang=fr' }))).toEqual(EACH_THEIR_OWN);
});

test('a user does not get the response of a guest who has the same cookie', async () => {
  const attach = (req, name) => name && signIn(req, name);
  const app = await routeBehindMiddleware(attach, FOLDS[2][1], (req) => req.user?.nickname ?? 'guest');
  const seen = await visits(app, (name) => ({ ...(name === 'bob' && as(name)), cookie: 'lang=fr' }));
  expect(seen).toEqual(['guest MISS', 'bob MISS', 'guest HIT', 'bob HIT']);
});

test('a user does not get the response of a caller who lacked the credential that vary looks for', async () => {
  const vary = (req) => Boolean(req.headers.authorization ?? req.headers['x-api-key']);
  const app = await routeBehindMiddleware(signIn, vary, nickname);
  const headersOf = (name) => ({ 'x-api-key': 'app', ...(name === 'ann' ? { 'x-badge': name } : as(name)) });
  expect(await visits(app, headersOf)).toEqual(EACH_THEIR_OWN);
});

test("a user does not get a guest's response from a request-scoped controller", async () => {
  @Controller({ scope: Scope.REQUEST })
  class Pages {
    name;
    constructor(@Inject(REQUEST) request) {
      this.name = request.user?.nickname ?? 'ann';
    }
    @Get() @Cached({ vary: (req: any) => (req.user?.id ?? 1) % 2 }) own() {
      return this.name;
    }
  }
  const setup = (nest) => nest.use((req, _, next) => (req.headers.cookie && signIn(req, 'bob'), next()));
  const app = await startApp('express', { controllers: [Pages], setup });
  expect(await visits(app, (name) => (name === 'ann' ? {} : as(name)))).toEqual(EACH_THEIR_OWN);
});

test('an id in the context tells responses apart', async () => {
  const storage = new AsyncLocalStorage<any>();
  @Controller()
  class Pages {
    @Get() @Cached({ vary: () => Boolean(storage.getStore().userId) }) own() {
      return storage.getStore().userId;
    }
  }
  const setup = (nest) => nest.use((req, _, next) => storage.run({ userId: req.headers['x-badge'] }, next));
  const providers = [{ provide: AsyncLocalStorage, useValue: storage }];
  expect(await visits(await startApp('express', { controllers: [Pages], providers, setup }))).toEqual(EACH_THEIR_OWN);
});

test("a request-scoped controller's responses are kept for each credential that vary reads", async () => {
  @Controller({ scope: Scope.REQUEST })
  class Pages {
    name;
    constructor(@Inject(REQUEST) request) {
      this.name = request.headers['x-badge'];
    }
    @Get() @Cached({ vary: FOLDS[0][1] }) own() {
      return this.name;
    }
  }
  expect(await visits(await startApp('express', { controllers: [Pages] }))).toEqual(EACH_THEIR_OWN);
});

test('public: true shares the response of all whom vary folds into one', async () => {
  @Controller()
  class Pages {
    @Get() @Cached({ vary: (req: any) => Boolean(req.headers['x-tenant-id']), public: true }) own(@Req() req) {
      return req.headers['x-tenant-id'] && 'all';
    }
  }
  const app = await startApp('express', { controllers: [Pages] });
  expect(await visits(app, (name) => ({ 'x-tenant-id': name }))).toEqual(SHARED);
});
