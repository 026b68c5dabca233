import 'reflect-metadata';
import { createRequire } from 'node:module';
import { describe, expect, test } from '@jest/globals';
import { CACHE_MANAGER, CacheInterceptor, CacheKey, CacheModule, CacheTTL } from '@nestjs/cache-manager';
import { Controller, Get, Headers, Inject, Module, Param, UseInterceptors } from '@nestjs/common';
import { APP_INTERCEPTOR, NestFactory } from '@nestjs/core';
import { KeyTracker, tracker } from 'keytracker';
import { trackedStore } from 'keytracker/cache-manager';
import { KeyTrackerModule, Track } from 'keytracker/nest';
import { Subject, take } from 'rxjs';
import { clientOptions, linkedKeys, onCleanup, PLATFORMS, startApp, until, User } from '../nest/harness.js';
import { gate } from '../support/organization.js';

const cacheModule = ({ held = (store) => store, ...options }: any = {}) =>
  CacheModule.registerAsync({
    inject: [KeyTracker],
    useFactory: (cache) => ({ stores: [held(trackedStore(cache))], ...options }),
  });

describe.each(PLATFORMS)('CacheInterceptor on %s', (platform) => {
  test('keeps its keys and ttls, and follows the tags of the handler', async () => {
    const slow = gate();
    @Controller()
    @UseInterceptors(CacheInterceptor)
    class Users {
      @Get('users/:id')
      async one(@Param('id') id: string) {
        User(id);
        if (id === '3') await slow.pass();
        return { id };
      }

      @Get('first')
      @CacheKey('the-first')
      @CacheTTL(600_000)
      first() {
        return User(1).id;
      }
    }
    const { app, cache, outcome } = await startApp(platform, {
      imports: [cacheModule({ ttl: 60_000 })],
      controllers: [Users],
    });
    const outcomes = async () => [await outcome('/users/1'), await outcome('/first'), await outcome('/users/2')];
    expect([await outcomes(), await outcomes()].flat().join()).toBe('MISS,MISS,MISS,HIT,HIT,HIT');
    expect(await linkedKeys(cache, User(1))).toEqual(['/users/1', 'the-first']);
    const minutes = async (key) => Math.ceil(((await app.get(CACHE_MANAGER).ttl(key)) - Date.now()) / 60_000);
    expect([await minutes('/users/1'), await minutes('the-first')]).toEqual([1, 10]);
    await cache.invalidate(User(1));
    expect(await outcomes()).toEqual(['MISS', 'MISS', 'HIT']);

    const overtaken = outcome('/users/3');
    await slow.reached;
    await cache.invalidate(User(3));
    slow.open();
    expect([await overtaken, await outcome('/users/3')]).toEqual(['MISS', 'MISS']);
  });
});

test.each(['on the route', 'APP_INTERCEPTOR', 'a subclass'])(
  "CacheInterceptor as %s writes in the request's scope where the answer comes from outside it",
  async (how) => {
    const replies = new Subject<string>();
    class Subclass extends CacheInterceptor {}
    @Controller()
    @UseInterceptors(...({ 'on the route': [CacheInterceptor], 'a subclass': [Subclass] }[how] ?? []))
    class Users {
      @Get(':id')
      @Track(User)
      one() {
        return replies.pipe(take(1));
      }
    }
    const { cache, outcome } = await startApp('express', {
      imports: [cacheModule()],
      controllers: [Users],
      providers: how === 'APP_INTERCEPTOR' ? [{ provide: APP_INTERCEPTOR, useClass: CacheInterceptor }] : [],
    });
    const first = outcome('/7');
    await until(() => replies.observed);
    replies.next('from a socket');
    expect([await first, await outcome('/7')]).toEqual(['MISS', 'HIT']);
    expect(await linkedKeys(cache, User(7))).toEqual(['/7']);
  },
);

async function startContext(...options: object[]) {
  const features = options.map((given) => {
    @Module({ imports: [cacheModule(given)] })
    class Feature {
      constructor(@Inject(CACHE_MANAGER) readonly manager: any) {}
    }
    return Feature;
  });
  @Module({ imports: [...features, KeyTrackerModule.forRoot(clientOptions())] })
  class AppModule {}
  const app = await NestFactory.createApplicationContext(AppModule, { logger: false, abortOnError: false });
  onCleanup(() => app.close());
  return { cache: app.get(KeyTracker), managers: features.map((feature) => app.get(feature).manager) };
}

test.each([
  ['as it is', (store) => store],
  ["in another copy's Keyv", (store) => new (createRequire(import.meta.url)('keyv').Keyv)({ store })],
])("wrap keeps the promise and the module's ttl, where Nest holds the store %s", async (_, held) => {
  const { cache, managers } = await startContext({ ttl: 60_000, held });
  const slow = gate();
  const first = cache.run(() => managers[0].wrap('k', () => (User(1), slow.pass().then(() => 'old'))));
  await slow.reached;
  await cache.invalidate(User(1));
  const late = cache.run(() => managers[0].wrap('k', () => 'new'));
  setImmediate(slow.open);
  expect(await Promise.all([first, late])).toEqual(['old', 'new']);
  expect(Math.ceil(((await managers[0].ttl('k')) - Date.now()) / 60_000)).toBe(1);
});

test('namespaces keep modules apart without a prefix', async () => {
  const { cache, managers } = await startContext({ namespace: 'a' }, { namespace: 'b' });
  await Promise.all(managers.map((manager, index) => manager.set('k', index)));
  const values = () => Promise.all(managers.map((manager) => manager.get('k')));
  expect(await values()).toEqual([0, 1]);
  await managers[0].clear();
  expect(await values()).toEqual([undefined, 1]);
  await cache.invalidateKeys('k');
  expect(await values()).toStrictEqual([undefined, undefined]);
});

test('an app whose deletes would not be awaited does not start', async () => {
  await expect(startContext({ nonBlocking: true })).rejects.toThrow(/nonBlocking/);
});

describe.each(PLATFORMS)('CacheInterceptor on %s stores nothing', (platform) => {
  test('under a bare URL for a caller who is signed in', async () => {
    class OwnInterceptor extends CacheInterceptor {
      trackBy(context) {
        return super.trackBy(context);
      }
    }
    @Controller()
    @UseInterceptors(OwnInterceptor)
    class Pages {
      @Get('me') me(@Headers('authorization') name = 'nobody') {
        return name;
      }
      @Get('keyed') @CacheKey((context) => context.getArgByIndex(0).headers.authorization) keyed() {
        return 'own';
      }
    }
    const { get, cache, warnings } = await startApp(platform, { imports: [cacheModule()], controllers: [Pages] });
    const names = [];
    for (const headers of [{ authorization: 'ann' }, {}, { authorization: 'bob' }, {}])
      names.push((await get('/me', headers)).text);
    for (let again = 0; again < 2; again++) await get('/keyed', { authorization: 'ann' });
    expect([names, cache.stats().hits]).toEqual([['ann', 'nobody', 'bob', 'nobody'], 2]);
    expect(warnings).toEqual([expect.stringContaining('CacheInterceptor on Pages.me is not stored')]);
  });

  test("under a key that the route's own @Track refuses", async () => {
    const Page = tracker('Page', { params: ['id'], keys: ['/pages/*', '/api/pages/1'] });
    @Controller()
    @UseInterceptors(CacheInterceptor)
    class Pages {
      @Get('pages/:id') @Track(Page) one() {
        return 'page';
      }
    }
    const setup = (app) => app.setGlobalPrefix('api');
    const { outcome, cache } = await startApp(platform, { imports: [cacheModule()], controllers: [Pages], setup });
    const outcomes = [];
    for (const id of [1, 1, 2, 2]) outcomes.push(await outcome(`/api/pages/${id}`));
    expect([outcomes.join(), cache.stats().refusedWrites.unsafe]).toEqual(['MISS,HIT,MISS,MISS', 2]);
  });
});
