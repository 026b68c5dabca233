import 'reflect-metadata';
import { describe, expect, test } from '@jest/globals';
import { Controller, Get, Header, Param } from '@nestjs/common';
import { trackedFetch } from 'keytracker/http';
import { Cached, Track } from 'keytracker/nest';
import { onCleanup, Org, PLATFORMS, startApp, User } from '../nest/harness.js';
import { registryUrl } from '../support/postgres.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { HEADER } from './servers.js';

const call = trackedFetch(fetch);

describe.each(PLATFORMS)('two apps on %s', (platform) => {
  async function start(options = {}) {
    const origin = { name: 'old' };
    @Controller()
    class Accounts {
      @Get('users/:id')
      @Track(User)
      @Cached()
      user() {
        Org('acme');
        return origin.name;
      }

      @Get('many/:count')
      @Header('Cache-Control', 'public, max-age=600')
      @Cached()
      many(@Param('count') count: string) {
        for (let id = 0; id < Number(count); id++) User(id);
        return 'many';
      }
    }
    const expose = { trackers: true, cdn: 'Surrogate-Key' };
    const b = await startApp(platform, { controllers: [Accounts], options: { expose, ...options } as object });
    @Controller()
    class Pages {
      @Get(':kind/:id')
      @Cached()
      async page(@Param('kind') kind: string, @Param('id') id: string) {
        return (await call(`http://127.0.0.1:${b.port}/${kind}/${id}`)).text();
      }
    }
    return { origin, b, a: await startApp(platform, { controllers: [Pages] }) };
  }

  test("B's hit names what its miss did, with a newer stamp, and A's page follows it", async () => {
    const { a, b } = await start();
    const miss = await b.get('/users/7');
    await b.cache.invalidate(User(8));
    const hit = await b.get('/users/7');
    const [before, after] = [miss, hit].map(({ headers }) => JSON.parse(headers[HEADER] as string));
    expect(hit.cache).toBe('HIT');
    expect(before.trackers).toEqual([{ ids: ['User(7)', 'Users()', 'Org(acme)'] }]);
    expect(after).toEqual({ ...before, position: b.cache.stats().position });
    expect(hit.headers['surrogate-key']).toBe(miss.headers['surrogate-key']);
    expect((hit.headers['surrogate-key'] as string).split(' ')).toHaveLength(4);

    expect([await a.outcome('/users/7'), await a.outcome('/users/7')]).toEqual(['MISS', 'HIT']);
    await b.cache.invalidate(Org('acme'));
    const page = await a.get('/users/7');
    expect([page.cache, page.headers[HEADER]]).toEqual(['MISS', undefined]);
  });

  test('where the trackers do not fit, neither A nor the CDN caches, and B still does', async () => {
    const { a, b } = await start();
    for (const outcome of ['MISS', 'HIT']) {
      const { cache, headers } = await b.get('/many/1000');
      expect([cache, headers[HEADER], headers['surrogate-key']]).toEqual([outcome, 'too-many', undefined]);
      expect(headers['cache-control']).toMatch(/^private, no-store/);
      expect(await a.outcome('/many/1000')).toBe('MISS');
    }
    expect((await b.get('/many/3')).headers['cache-control']).toBe('public, max-age=600');
  });

  test('A does not keep a page from a B that has yet to apply what A has', async () => {
    const proxy = await TcpProxy.launch(registryUrl());
    onCleanup(() => proxy.dispose());
    const { origin, a, b } = await start({ registry: proxy.url, registryTimeout: '50s', lease: '50s' });
    onCleanup(() => proxy.heal());
    await b.get('/users/7');
    proxy.silence('replies');
    origin.name = 'new';
    const receipt = await a.cache.invalidate(User(7), { wait: 'commit' });
    expect((await a.get('/users/7')).text).toBe('old');
    proxy.heal();
    await receipt.delivered();
    expect((await a.get('/users/7')).text).toBe('new');
  });
});
