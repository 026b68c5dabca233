import asyncHooks, { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, jest, test } from '@jest/globals';
import { Controller, createParamDecorator, Get, Headers, Inject, Injectable, Req } from '@nestjs/common';
import hooked from 'cls-hooked';
import { Cached } from 'keytracker/nest';
import { onCleanup, PLATFORMS, startApp } from './harness.js';

/** What Ann, Ann again and Bob are told. */
async function answers({ get }, path = '/') {
  const texts = [];
  for (const name of ['ann', 'ann', 'bob']) texts.push((await get(path, { 'x-badge': name })).text);
  return texts;
}
const OWN = ['ann', 'ann', 'bob'];
const guarding = (attach) => (nest) =>
  nest.useGlobalGuards({ canActivate: (context) => (attach(context.switchToHttp().getRequest()), true) });

describe.each(PLATFORMS)('on %s', (platform) => {
  test.each([['_shop'], [Symbol('shop')], [Symbol('kUser')]])('a guard attaches the caller as %s', async (key) => {
    @Controller()
    class Pages {
      @Get() @Cached() own(@Req() request) {
        return request[key] ?? 'nobody';
      }
    }
    const attach = (request) => request.headers['x-badge'] && (request[key] = request.headers['x-badge']);
    const app = await startApp(platform, { controllers: [Pages], setup: guarding(attach) });
    expect([await app.outcome('/'), await app.outcome('/')]).toEqual(['MISS', 'HIT']);
    expect(await answers(app)).toEqual(OWN);
    expect(app.warnings).toEqual([expect.stringContaining(`request.${String(key)}`)]);
  });

  test.each([['_startAt'], ['_datadog'], [Symbol('otel.layers')]])("a library's %s is no caller", async (key) => {
    @Controller()
    class Pages {
      @Get() @Cached() own(@Req() request) {
        return typeof request[key];
      }
    }
    const app = await startApp(platform, { controllers: [Pages], setup: guarding((request) => (request[key] = [1])) });
    await answers(app);
    expect([app.cache.stats().hits, app.warnings]).toEqual([2, []]);
  });

  test.each(['in', 'service', 'decorator'])('a header is only tested for, by way of /%s', async (path) => {
    const Draft = createParamDecorator((_, context) =>
      Object.hasOwn(context.switchToHttp().getRequest().headers, 'x-decorator'),
    );
    @Injectable()
    class Drafts {
      wanted(headers) {
        return Object.keys(headers).includes('x-service');
      }
    }
    @Controller()
    class Pages {
      constructor(@Inject(Drafts) readonly drafts) {}
      @Get('in') @Cached() own(@Req() request) {
        return `${'x-in' in request.headers}`;
      }
      @Get('service') @Cached() service(@Headers() headers) {
        return `${this.drafts.wanted(headers)}`;
      }
      @Get('decorator') @Cached() decorator(@Draft() draft: boolean) {
        return `${draft}`;
      }
    }
    const app = await startApp(platform, { controllers: [Pages], providers: [Drafts] });
    const told = [];
    for (const value of ['1', undefined, '2', undefined]) {
      const { text, cache } = await app.get(`/${path}`, value ? { [`x-${path}`]: value } : {});
      told.push(`${text} ${cache}`);
    }
    expect(told).toEqual(['true MISS', 'false MISS', 'true HIT', 'false HIT']);
  });

  describe('a vary that takes a part of the user', () => {
    class Entity {
      readonly #name: string;
      readonly tenantId = 'acme';
      constructor(name) {
        this.#name = name;
      }
      get name() {
        return this.#name;
      }
    }
    const plain = (name) => ({ id: name, name, tenantId: 'acme' });
    const byTenant = (req) => req.user.tenantId;
    const start = (userOf, vary, answer) => {
      @Controller()
      class Pages {
        @Get() @Cached({ vary }) own(@Req() request) {
          return answer(request.user);
        }
      }
      const attach = (request) => (request.user = userOf(request.headers['x-badge']));
      return startApp(platform, { controllers: [Pages], setup: guarding(attach) });
    };

    test.each([
      ['a field', plain, byTenant, (user) => user.name],
      ['a copy', plain, byTenant, (user) => structuredClone(user).name],
      ['a getter', (name) => new Entity(name), byTenant, (user) => user.name],
      ['a frozen user', (name) => Object.freeze(plain(name)), byTenant, (user) => user.name],
      [
        'a claim',
        (name) => ({ payload: plain(name) }),
        (req) => req.user.payload.tenantId,
        (user) => user.payload.name,
      ],
      ['a field, by whether there is a user', plain, (req) => Boolean(req.user), (user) => user.name],
      [
        'what Ann lacks',
        (name) => (name === 'bob' ? plain(name) : { tenantId: 'acme' }),
        byTenant,
        (u) => u.name ?? 'ann',
      ],
    ])('does not answer for %s', async (_, userOf, vary, answer) => {
      const app = await start(userOf, vary, answer);
      expect(await answers(app)).toEqual(OWN);
      expect(app.warnings).toEqual([expect.stringContaining('request.user')]);
    });

    test.each([
      ['that part', plain, byTenant, (user) => user.tenantId, 2],
      ['that part of an entity', (name) => new Entity(name), byTenant, (user) => user.tenantId, 2],
      ['all, where it is the id', plain, (req) => req.user.id, (user) => user.name, 1],
      [
        'all, where it is the subject',
        (sub) => ({ payload: { sub } }),
        (req) => req.user.payload.sub,
        (user) => user,
        1,
      ],
      [
        'all, where a method gives the id',
        (id) => new Map([['id', id]]),
        (req) => req.user.get('id'),
        (u) => [...u],
        1,
      ],
    ])('answers for %s', async (_, userOf, vary, answer, hits) => {
      const app = await start(userOf, vary, answer);
      await answers(app);
      expect([app.cache.stats().hits, app.warnings]).toEqual([hits, []]);
    });

    test('leaves a user that outlives the request as the handler has made it', async () => {
      const user = plain('ann');
      await (
        await start(
          () => user,
          byTenant,
          (given) => (given.name = 'Ann'),
        )
      ).get('/');
      expect(Object.getOwnPropertyDescriptors(user)).toEqual(
        Object.getOwnPropertyDescriptors({ ...plain('ann'), name: 'Ann' }),
      );
      expect(Object.getPrototypeOf(user)).toBe(Object.prototype);
    });
  });
});

describe.each(['route', 'method'])('a %s that reads a context which no provider holds', (kind) => {
  function start(enter, read, by = undefined) {
    @Injectable()
    class Reports {
      @Cached({ variant: by && (() => ({ by: by() })) }) async find() {
        return read();
      }
    }
    @Controller()
    class Pages {
      constructor(@Inject(Reports) readonly reports) {}
      @Get('route') @Cached({ vary: by }) route() {
        return read();
      }
      @Get('method') method() {
        return this.reports.find();
      }
    }
    const setup = (nest) => nest.use((request, _, next) => enter(request.headers['x-badge'], next));
    return startApp('express', { controllers: [Pages], providers: [Reports], setup });
  }
  function storing(storeOf) {
    const storage = new AsyncLocalStorage<any>();
    onCleanup(() => storage.disable());
    return { storage, enter: (name, next) => storage.run(storeOf(name), next) };
  }
  const instance = (fields) => Object.assign(new (class Context {})(), fields);

  test.each([
    ['text', (name) => name, (store) => store],
    ['a record', (shop) => ({ shop, requestId: '1' }), (store) => store.shop],
    ['a Map', (name) => new Map([['shop', name]]), (store) => store.get('shop')],
    ["an instance's user", (user) => instance({ user }), (store) => store.user],
    ["an instance's language", (lang) => instance({ lang, service: {} }), (store) => store.lang],
  ])('is stored only by a key that reads %s too', async (_, storeOf, nameIn) => {
    const { storage, enter } = storing(storeOf);
    const read = () => nameIn(storage.getStore());
    const [blind, keyed] = [await start(enter, read), await start(enter, read, read)];
    expect([await answers(blind, `/${kind}`), await answers(keyed, `/${kind}`)]).toEqual([OWN, OWN]);
    expect(blind.warnings).toEqual([expect.stringContaining('AsyncLocalStorage')]);
    expect([keyed.cache.stats().hits, keyed.warnings]).toEqual([1, []]);
  });

  test('is not stored by a key that reads only the language of another', async () => {
    const [users, languages] = [storing((user) => ({ user })), storing(() => instance({ lang: 'fr' }))];
    const app = await start(
      (name, next) => users.enter(name, () => languages.enter(name, next)),
      () => users.storage.getStore().user,
      () => languages.storage.getStore().lang,
    );
    expect(await answers(app, `/${kind}`)).toEqual(OWN);
  });

  test.each([
    ["a tracer's", () => instance({ _currentContext: new Map(), getValue() {} })],
    ["a logger's", (name) => ({ requestId: name, logger: console })],
    ['an empty one', () => undefined],
  ])('still hits where it is %s', async (_, storeOf) => {
    const { storage, enter } = storing(storeOf);
    const app = await start(enter, () => (storage.getStore(), 'the same'));
    await answers(app, `/${kind}`);
    expect([app.cache.stats().hits, app.warnings]).toEqual([2, []]);
  });

  test('still hits where it has filled that itself', async () => {
    const { storage, enter } = storing((user) => ({ user }));
    const app = await start(
      (_, next) => next(),
      () => enter('system', () => storage.getStore().user),
    );
    await answers(app, `/${kind}`);
    expect([app.cache.stats().hits, app.warnings]).toEqual([2, []]);
  });

  test("is not stored where it is cls-hooked's, unless it asks only for a transaction", async () => {
    const createHook = jest.spyOn(asyncHooks, 'createHook');
    const namespace = hooked.createNamespace(kind);
    onCleanup(() => {
      createHook.mock.results.forEach(({ value }: any) => value.disable());
      createHook.mockRestore();
    });
    const enter = (name, next) => namespace.run(() => (namespace.set('shop', name), next()));
    const blind = await start(enter, () => namespace.get('shop'));
    const ordinary = await start(enter, () => namespace.get('transaction') ?? 'none');
    expect(await answers(blind, `/${kind}`)).toEqual(OWN);
    await answers(ordinary, `/${kind}`);
    expect([blind.warnings, ordinary.cache.stats().hits]).toEqual([[expect.stringContaining('cls-hooked')], 2]);
  });
});

test('the last app to close leaves AsyncLocalStorage as it was', async () => {
  const getStore = () => Object.getOwnPropertyDescriptor(AsyncLocalStorage.prototype, 'getStore').value;
  const before = getStore();
  const apps = [await startApp('express', {}), await startApp('express', {})];
  await apps[0].close();
  expect(getStore()).not.toBe(before);
  await apps[1].close();
  expect(getStore()).toBe(before);
});
