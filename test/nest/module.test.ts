import { describe, expect, jest, test } from '@jest/globals';
import { Controller, Get, Injectable, Logger, Module, Patch } from '@nestjs/common';
import { ApplicationConfig, NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { Test } from '@nestjs/testing';
import { ClosedError, createKeyTracker, KeyTracker } from 'keytracker';
import { Cached, Invalidates, KeyTrackerModule, Track } from 'keytracker/nest';
import {
  adapterFor,
  clientOptions,
  latch,
  listen,
  onCleanup,
  PLATFORMS,
  startApp,
  staysPending,
  until,
  User,
} from './harness.js';

@Injectable()
class UsersService {
  static instances = 0;
  constructor(readonly cache: KeyTracker) {
    UsersService.instances++;
  }
}

@Controller('users')
class UsersController {
  constructor(readonly users: UsersService) {}
  @Get(':id') @Track(User) @Cached() get() {
    return { app: this.users.cache.app };
  }
  @Get() list() {
    return [];
  }
}

@Module({ controllers: [UsersController], providers: [UsersService] })
class UsersModule {}

describe.each(PLATFORMS)('the module on %s', (platform) => {
  test('provides KeyTracker to every module, and makes no provider request-scoped', async () => {
    UsersService.instances = 0;
    const { get, cache } = await startApp(platform, { imports: [UsersModule] });
    expect((await get('/users/1')).json).toEqual({ app: cache.app });
    await get('/users/2');
    expect(UsersService.instances).toBe(1);
  });

  test('puts no interceptor on a route without decorators', async () => {
    const { app, get } = await startApp(platform, { imports: [UsersModule] });
    expect((await get('/users')).cache).toBeUndefined();
    expect(app.get(ApplicationConfig).getGlobalInterceptors()).toEqual([]);
    expect(Reflect.getMetadata('__interceptors__', UsersController)).toBeUndefined();
    expect(Reflect.getMetadata('__interceptors__', UsersController.prototype.list)).toBeUndefined();
  });

  @Module({ providers: [{ provide: 'NAME', useValue: 'from-factory' }], exports: ['NAME'] })
  class SettingsModule {}
  class OptionsFactory {
    createKeyTrackerOptions = async () => clientOptions({ app: 'from-class' });
  }
  test.each([
    [
      'from-factory',
      { imports: [SettingsModule], inject: ['NAME'], useFactory: async (app) => clientOptions({ app }) },
    ],
    ['from-class', { useClass: OptionsFactory }],
  ])('forRootAsync takes options %s, under @nestjs/testing', async (name, options) => {
    const module = await Test.createTestingModule({
      imports: [UsersModule, KeyTrackerModule.forRootAsync(options)],
    }).compile();
    const { get, outcome } = await listen(module.createNestApplication(adapterFor(platform)));
    expect(await get('/users/1')).toMatchObject({ cache: 'MISS', json: { app: name } });
    expect(await outcome('/users/1')).toBe('HIT');
  });

  test("logs through Nest's logger by default", async () => {
    const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => {});
    onCleanup(() => warn.mockRestore());
    const { get } = await startApp(platform, { imports: [UsersModule], options: { logger: undefined } });
    await get('/users/abc');
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('@Track(User) on GET /users/:id'));
  });

  test('closes the client after the requests in flight', async () => {
    const [started, finish] = [latch(), latch()];
    @Controller()
    class Slow {
      constructor(readonly cache: KeyTracker) {}
      @Get() async get() {
        started.open();
        await finish.opened;
        return { stored: await this.cache.set('k', 1) };
      }
    }
    const { get, close, cache } = await startApp(platform, { controllers: [Slow] });
    const answer = get('/');
    await started.opened;
    const closing = close();
    expect(await staysPending(closing)).toBe(true);
    finish.open();
    expect((await answer).json).toEqual({ stored: true });
    await closing;
    await expect(cache.flush()).rejects.toThrow(ClosedError);
  });

  test('keeps the client open for an @Invalidates whose caller has hung up', async () => {
    const [started, finish] = [latch(), latch()];
    @Controller()
    class Slow {
      @Patch(':id') @Invalidates(User) async update() {
        started.open();
        await finish.opened;
      }
    }
    const other = await createKeyTracker(clientOptions());
    onCleanup(() => other.close());
    const { app, send, close } = await startApp(platform, { controllers: [Slow] });
    await other.set('k', 'old', { trackers: [User(7)] });
    const abort = new AbortController();
    const answer = send('PATCH', '/7', { signal: abort.signal });
    await started.opened;
    abort.abort();
    await expect(answer).rejects.toThrow();
    const closing = close();
    await until(() => !app.getHttpServer().listening);
    await staysPending(closing);
    finish.open();
    await closing;
    expect(await other.get('k')).toBeUndefined();
  });

  test('two apps in one process share controllers, but not entries', async () => {
    const first = await startApp(platform, { imports: [UsersModule] });
    const second = await startApp(platform, {
      imports: [UsersModule],
      setup: (app) => app.useGlobalInterceptors({ intercept: (_, next) => next.handle() }),
    });
    for (const { get, cache } of [first, second]) {
      expect(await get('/users/1', { host: 'a' })).toMatchObject({ cache: 'MISS', json: { app: cache.app } });
      expect(await get('/users/1', { host: 'a' })).toMatchObject({ cache: 'HIT', json: { app: cache.app } });
    }
  });
});

test('two apps on one Express instance each run their own decorators', async () => {
  @Controller('books')
  class BooksController {
    @Get() @Cached() list() {}
  }
  const adapter = adapterFor('express');
  const first = await startApp('express', {
    adapter,
    imports: [UsersModule],
    setup: (app) => app.setGlobalPrefix('one'),
  });
  // Nest's catch-all would answer for the second app.
  const stack = adapter.getInstance().router.stack;
  stack.splice(stack.findLastIndex((layer) => layer.route) + 1);
  const second = await startApp('express', {
    adapter: new ExpressAdapter(adapter.getInstance()),
    controllers: [BooksController],
  });
  for (const path of ['/one/users/1', '/books']) {
    expect([await first.outcome(path), await first.outcome(path)]).toEqual(['MISS', 'HIT']);
  }
  expect([first.cache.stats().writes, second.cache.stats().writes]).toEqual([1, 1]);
});

test('works in an application context, without HTTP', async () => {
  @Module({ imports: [UsersModule, KeyTrackerModule.forRoot(clientOptions())] })
  class Worker {}
  const context = await NestFactory.createApplicationContext(Worker, { logger: false });
  const { cache } = context.get(UsersService);
  expect(await cache.set('k', 1)).toBe(true);
  await context.close();
  await expect(cache.flush()).rejects.toThrow(ClosedError);
});

test.each([
  [() => Track(undefined as any), '@Track takes a tracker without its call, such as User; got undefined'],
  [() => Track(User(7) as any), '@Track takes a tracker without its call'],
  [() => Track(User, 'id' as any), '@Track(User): the arguments must come from a function'],
  [() => Cached({ tll: 1 } as any), "@Cached: unknown option 'tll'"],
  [() => Cached({ ttl: 'soon' }), '@Cached: ttl must be a positive'],
  [() => Cached({ ttl: '1s', minTtl: '2s' }), '@Cached: minTtl must not be longer than ttl'],
  [() => Cached({ refreshProbability: 2 }), '@Cached: refreshProbability must be a number from 0 to 1'],
  [() => Cached({ vary: 'user' as any }), '@Cached: vary must be a function'],
  [() => Cached({ public: 'no' as any }), '@Cached: public must be true or false'],
  [() => Invalidates(User, { mode: 'deep' as any }), '@Invalidates(User): mode must be'],
  [() => Invalidates(User, () => 1, { apps: [] }), '@Invalidates(User): apps must name at least one app'],
  [() => Invalidates(User, { transaction: {} } as any), "@Invalidates(User): unknown option 'transaction'"],
])('a decorator refuses bad input at once (%#)', (decorate, message) => {
  expect(decorate).toThrow(message);
});
