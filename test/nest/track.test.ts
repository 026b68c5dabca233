import { describe, expect, test } from '@jest/globals';
import { Controller, Get, Module, Param, ParseIntPipe, Patch, Scope } from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import { ClosedError, KeyTracker, tracker } from 'keytracker';
import { Cached, Invalidates, Track } from 'keytracker/nest';
import { linkedKeys, Member, Org, PLATFORMS, startApp, until, User, Users } from './harness.js';

async function expectFollows({ outcome, cache }, path: string, handles: unknown[], headers = {}) {
  expect(await outcome(path, headers)).toBe('MISS');
  await cache.invalidate([User(999), Org('other')]);
  for (const handle of handles) {
    expect(await outcome(path, headers)).toBe('HIT');
    await cache.invalidate(handle);
    expect(await outcome(path, headers)).toBe('MISS');
  }
}

describe.each(PLATFORMS)('@Track on %s', (platform) => {
  test('takes params by name, stacks, and comes from controllers and their bases', async () => {
    const Site = tracker('Site');
    @Track(Site)
    class Base {
      @Get(':id') @Track(User) @Cached() @Track(Member) get() {
        return 'ok';
      }
    }
    @Controller('orgs/:org')
    @Track(Org)
    class Members extends Base {}
    const started = await startApp(platform, { controllers: [Members] });
    await expectFollows(started, '/orgs/acme/007', [User(7), Users(), Member('acme', 7), Org('acme'), Site()]);
    await until(async () => (await linkedKeys(started.cache, User(7))).includes('/orgs/acme/007'));
  });

  test("does not reach a base class from its subclass, and links the handler's own writes", async () => {
    @Controller('base')
    class Base {
      constructor(readonly cache: KeyTracker) {}
      @Get(':org') write(@Param('org') org) {
        return this.cache.set(org, 1);
      }
    }
    @Controller('derived')
    @Track(Org)
    class Derived extends Base {}
    const { get, cache } = await startApp(platform, { controllers: [Base, Derived] });
    await get('/base/a');
    await get('/derived/b');
    expect(await cache.getMany(['a', 'b'])).toEqual([1, 1]);
    await cache.invalidate([Org('a'), Org('b')]);
    expect(await cache.getMany(['a', 'b'])).toEqual([1, undefined]);
  });

  test('takes arguments from a function, after the guards', async () => {
    @Controller({ scope: Scope.REQUEST })
    class Me {
      @Get('me')
      @Track(User, (req) => req.user.id)
      @Track(Member, (req) => [req.user.org, req.user.id])
      @Cached({ vary: (req) => req.user.id })
      get() {
        return 'ok';
      }
    }
    const canActivate = async (context) => Boolean((context.switchToHttp().getRequest().user = { id: 7, org: 'acme' }));
    const started = await startApp(platform, {
      controllers: [Me],
      setup: (app) => app.useGlobalGuards({ canActivate }),
    });
    await expectFollows(started, '/me', [User(7), Member('acme', 7)]);
  });

  test('survives a decorator that replaces the method', async () => {
    const Wrap = (_target, _name, descriptor) => {
      const method = descriptor.value;
      descriptor.value = () => method();
    };
    @Controller()
    class Wrapped {
      @Get(':id') @Wrap @Track(User) @Cached() get() {
        return 'ok';
      }
    }
    await expectFollows(await startApp(platform, { controllers: [Wrapped] }), '/7', [User(7)]);
  });

  test('an argument that is ill-formed, too long or not to be had changes nothing, and caches nothing', async () => {
    @Controller()
    class Odd {
      constructor(readonly cache: KeyTracker) {}
      @Get('piped/:id') @Track(User) @Cached() piped(@Param('id', ParseIntPipe) id) {
        return { id };
      }
      @Get('lenient/:id') @Track(User) @Cached() async lenient(@Param('id') id) {
        return { id: Number(id), stored: await this.cache.set('k', 1) };
      }
      @Get('throws') @Track(User, (req) => req.user.id) @Cached() throws() {
        return 'anonymous';
      }
      @Get('async') @Track(User, (() => Promise.reject(new Error('late'))) as any) @Cached() promised() {
        return 'promised';
      }
      @Get('long') @Track(Org, (req) => req.query.org) @Cached() long() {
        return 'long';
      }
    }
    const { get, warnings } = await startApp(platform, { controllers: [Odd] });
    for (let round = 0; round < 2; round++) {
      expect(await get('/piped/abc')).toMatchObject({ status: 400, text: expect.stringContaining('numeric string') });
      expect(await get('/lenient/1e1')).toMatchObject({ cache: 'BYPASS', json: { id: 10, stored: false } });
      expect(await get('/throws')).toMatchObject({ status: 200, cache: 'BYPASS', text: 'anonymous' });
      expect(await get('/async')).toMatchObject({ status: 200, cache: 'BYPASS', text: 'promised' });
      expect(await get(`/long?org=${'x'.repeat(1025)}`)).toMatchObject({ status: 200, cache: 'BYPASS', text: 'long' });
    }
    expect(warnings).toHaveLength(5);
    expect(await get('/lenient/10')).toMatchObject({ cache: 'MISS', json: { id: 10, stored: true } });
  });

  describe('at start-up', () => {
    function controller(base: string | string[], path: string | string[], decorator = Track(Member), verb = Get) {
      @Controller(base)
      class Things {
        @verb(path) @decorator @Cached() one() {
          return 'ok';
        }
      }
      return Things;
    }

    test.each([
      ['GET /orgs/:org/:userId (Things.one)', 'id', () => controller('orgs/:org', ':userId')],
      ['GET /orgs/:org/:identity (Things.one)', 'id', () => controller('orgs/:org', ':identity')],
      ['GET /orgs/:org/me (Things.one)', 'id', () => controller('orgs/:org', [':id', 'me'])],
      ['GET /all/:id (Things.one)', 'org', () => controller(['orgs/:org', 'all'], ':id')],
      ['PATCH /me (Things.one)', 'id', () => controller('', 'me', Invalidates(User), Patch)],
    ])('refuses %s, which lacks :%s, and closes the client', async (route, name, make) => {
      let cache;
      const starting = startApp(platform, {
        controllers: [make()],
        setup: (app) => void (cache = app.get(KeyTracker)),
      });
      await expect(starting).rejects.toThrow(`needs the parameter "${name}", which the route ${route} lacks`);
      await expect(cache.flush()).rejects.toThrow(ClosedError);
    });

    test("refuses a route that lacks its controller's parameter", async () => {
      @Controller('users')
      @Track(User)
      class Listing {
        @Get() list() {}
      }
      await expect(startApp(platform, { controllers: [Listing] })).rejects.toThrow('GET /users (Listing.list) lacks');
    });

    test("finds a parameter in RouterModule's path", async () => {
      @Module({ controllers: [controller('users', [':id', ':id/full'])] })
      class Inner {}
      const router = RouterModule.register([{ path: 'orgs/:org', children: [{ path: 'in', module: Inner }] }]);
      const started = await startApp(platform, { imports: [Inner, router] });
      await expectFollows(started, '/orgs/acme/in/users/7/full', [Member('acme', 7)]);
    });

    test('finds a parameter in the global prefix, unless the route is excluded from it', async () => {
      const start = (exclude) =>
        startApp(platform, {
          controllers: [controller('users', ':id')],
          setup: (app) => app.setGlobalPrefix(':org', { exclude }),
        });
      await expectFollows(await start(['health']), '/acme/users/7', [Member('acme', 7)]);
      await expect(start(['users/:id'])).rejects.toThrow('the route GET /users/:id (Things.one) lacks');
    });
  });
});

test("takes Express's named wildcards and optional params", async () => {
  @Controller()
  class Files {
    @Get('files/*org') @Track(Org) @Cached() file() {}
    @Get('users{/:id}') @Track(User) @Cached() user() {}
  }
  const started = await startApp('express', { controllers: [Files] });
  await expectFollows(started, '/files/a/b', [Org('a/b')]);
  await expectFollows(started, '/users/7', [User(7)]);
  expect(await started.outcome('/users')).toBe('BYPASS');
});
