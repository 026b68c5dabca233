import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Param, ParseIntPipe, Patch, Query, VersioningType } from '@nestjs/common';
import { param, tracker } from 'keytracker';
import { Cached, Invalidates, Track } from 'keytracker/nest';
import { redisStore } from 'keytracker/redis';
import { describeWithRedis, RedisServer } from '../support/redis-server.js';
import { PLATFORMS, startApp, User } from './harness.js';

const Profile = tracker('Profile', { params: [param.int('id')], keys: ['/users/*'] });
const Team = tracker('Team', { params: [param.int('id')], keys: ['/api/v1/teams/*'] });
const Item = tracker('Item', { params: ['id'] });
const lowerCase = { transform: (text: string) => text.toLowerCase() };

let runs = 0;

describe.each(PLATFORMS)('invalidations reach a route, on %s', (platform) => {
  test('one whose tracker overlooks the prefix is not stored, with one warning and a count', async () => {
    @Controller()
    @Cached()
    class Api {
      @Get('users/:id') @Track(Profile) user() {}
      @Get('users/:id/card') card(@Param('id') id: string) {
        Profile(Number(id));
      }
      @Get('teams/:id') @Track(Team) team() {
        // Meant for other keys than this one.
        Profile(1);
      }
    }
    const { outcome, cache, warnings } = await startApp(platform, {
      controllers: [Api],
      setup: (app) => app.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI, defaultVersion: '1' }),
    });
    const twice = async (path: string) => [await outcome(`/api/v1${path}`), await outcome(`/api/v1${path}`)];
    expect([await twice('/users/1'), await twice('/users/1/card')].flat()).toEqual(Array(4).fill('MISS'));
    expect(cache.stats().refusedWrites.unsafe).toBe(4);
    expect(warnings).toEqual(Array(2).fill(expect.stringMatching(/tracker Profile.*\/users\/\*.*add the prefix/)));
    expect(await twice('/teams/1')).toEqual(['MISS', 'HIT']);
    await cache.invalidate(Team(1));
    expect(await twice('/teams/1')).toEqual(['MISS', 'HIT']);
  });

  test('by a key or a pattern, however the URL is escaped', async () => {
    @Controller()
    class Tags {
      @Get('tags/:tag') @Cached() get() {}
    }
    const { outcome, cache } = await startApp(platform, { controllers: [Tags] });
    const paths = ['/tags/cr%C3%A8me', '/tags/cr%c3%a8me', '/tags/cre%CC%80me', '/tags/creme'];
    const outcomes = () => Promise.all(paths.map((path) => outcome(path)));
    await outcomes();
    for (const invalidate of [
      () => cache.invalidateKeys('/tags/crème'),
      () => cache.invalidateKeys('/tags/cr%C3%A8*'),
      () => cache.delete('/tags/crème'),
    ]) {
      expect(await outcomes()).toEqual(['HIT', 'HIT', 'HIT', 'HIT']);
      await invalidate();
      expect(await outcomes()).toEqual(['MISS', 'MISS', 'MISS', 'HIT']);
    }
    expect(await outcome('/tags/cr%C3%a8me')).toBe('BYPASS');
  });

  test('however the reader and the writer spell an argument', async () => {
    @Controller()
    class Items {
      @Get('items/:id') @Track(Item) @Cached() item(@Param('id', ParseIntPipe) _id: number) {}
      @Patch('items/:id') @Invalidates(Item) change(@Param('id', ParseIntPipe) _id: number) {}
      @Get('bare/:id') @Track(Item) @Cached() bare() {}
      @Get('names/:id') @Track(Item) @Cached() name(@Param('id', lowerCase) _id: string) {}
      @Patch('names/:id') @Invalidates(Item) rename(@Param('id', lowerCase) _id: string) {}
      @Get('find') @Track(Item, (req) => req.query.id as string) @Cached() find(@Query('id', lowerCase) _id) {}
      @Get('users/:id') @Track(User) @Cached() user() {}
      @Patch('users/:id') @Invalidates(User) save() {}
    }
    const { outcome, send, warnings } = await startApp(platform, { controllers: [Items] });
    const uuid = '0b0e7a52-6c1d-4c59-9d5e-3f1c2a7b8e90';
    for (const [read, other, written] of [
      ['/items/007', '/items/70', '/items/7'],
      ['/items/8', '/items/80', '/items/008'],
      ['/bare/09', '/bare/90', '/items/009'],
      [`/bare/${uuid.toUpperCase()}`, '/bare/a', `/names/${uuid}`],
      ['/names/Ann', '/names/Anna', '/names/ANN'],
      ['/find?id=Bob', '/find?id=Bo', '/names/bob'],
      ['/users/10', '/users/1', '/users/1e1'],
    ]) {
      await Promise.all([outcome(read), outcome(other)]);
      const before = await outcome(read);
      await send('PATCH', written);
      expect([read, before, await outcome(read), await outcome(other)]).toEqual([read, 'HIT', 'MISS', 'HIT']);
    }
    expect(warnings).toEqual([]);
  });
});

describeWithRedis('a deploy with Redis kept warm', () => {
  let redis: RedisServer;
  beforeAll(async () => void (redis = await RedisServer.launch()));
  afterAll(() => redis.dispose());

  async function deploy(platform, tracked: boolean) {
    const track = tracked ? Track(User) : () => {};
    @Injectable()
    class Users {
      @track @Cached() async find(_id: number) {
        return ++runs;
      }
      @track @Cached({ key: (id: number) => `user:${id}` }) async keyed(_id: number) {
        return ++runs;
      }
    }
    @Injectable()
    class Cards {
      constructor(@Inject(Users) readonly users: Users) {}
      @Cached() async card(id: number) {
        return this.users.find(id);
      }
    }
    @Controller()
    @Cached()
    class Direct {
      @Get('direct/:id') @track direct() {
        return String(++runs);
      }
      @Get('same/:id') @Track(User) same() {
        return String(++runs);
      }
    }
    @Controller()
    class Indirect {
      constructor(@Inject(Cards) readonly cards: Cards) {}
      @Get('indirect/:id') @Cached() async get(@Param('id', ParseIntPipe) id: number) {
        return String(await this.cards.card(id));
      }
    }
    const { app, get, cache, close, warnings } = await startApp(platform, {
      controllers: [Direct, Indirect],
      providers: [Users, Cards],
      options: { app: `warm-${platform}`, stores: [redisStore(redis.url)] },
    });
    const text = async (path: string) => (await get(path, { host: 'site.test' })).text;
    const read = async () => ({
      direct: await text('/direct/1'),
      indirect: await text('/indirect/2'),
      find: await app.get(Users).find(3),
      keyed: await app.get(Users).keyed(4),
      same: await text('/same/5'),
    });
    return { read, cache, close, warnings };
  }

  const changed = (before, after) => Object.keys(before).filter((name) => before[name] !== after[name]);

  test.each(PLATFORMS)('on %s, what gains a @Track is made anew, and the rest stays warm', async (platform) => {
    const old = await deploy(platform, false);
    const first = await old.read();
    await old.close();
    const next = await deploy(platform, true);
    const second = await next.read();
    expect(changed(first, second)).toEqual(['direct', 'indirect', 'find', 'keyed']);
    await next.close();
    const restarted = await deploy(platform, true);
    expect(await restarted.read()).toEqual(second);
    await restarted.cache.invalidate([1, 2, 3, 4].map((id) => User(id)));
    expect(changed(second, await restarted.read())).toEqual(['direct', 'indirect', 'find', 'keyed']);
    expect([next.warnings, next.cache.stats().drifts]).toEqual([[], 0]);
  });
});
