import { once } from 'node:events';
import http2 from 'node:http2';
import net from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { describe, expect, jest, test } from '@jest/globals';
import { Controller, Get, HttpCode, Param, Patch, Req, Res, UseInterceptors } from '@nestjs/common';
import compression from 'compression';
import type { KeyTracker } from 'keytracker';
import { Cached, Invalidates, Track } from 'keytracker/nest';
import { timeout } from 'rxjs';
import { registryUrl } from '../support/postgres.js';
import {
  adapterFor,
  latch,
  Member,
  onCleanup,
  Org,
  PLATFORMS,
  raw,
  startApp,
  staysPending,
  until,
  User,
} from './harness.js';

/** Makes each invalidation wait for `before`, and lists those that have finished. */
function watchInvalidations(cache: KeyTracker, before: () => unknown = () => {}) {
  const invalidate = cache.invalidate.bind(cache);
  const finished: string[] = [];
  const spy = jest.spyOn(cache, 'invalidate').mockImplementation(async (handles: any, options) => {
    await before();
    const receipt = await invalidate(handles, options);
    finished.push(...handles.map(({ id }) => id));
    return receipt;
  });
  return { finished, spy };
}

/** A way to the registry that can be cut and mended. */
async function registryProxy() {
  const url = new URL(registryUrl());
  const target = { host: url.hostname, port: Number(url.port) };
  const sockets = new Set<net.Socket>();
  let cut = false;
  const server = net.createServer((client) => {
    if (cut) return void client.destroy();
    const upstream = net.connect(target);
    sockets.add(client);
    pipeline(client, upstream, client).catch(() => {});
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const setCut = (value: boolean) => {
    cut = value;
    if (cut) sockets.forEach((socket) => socket.destroy());
  };
  onCleanup(() => (setCut(true), server.close()));
  url.host = `127.0.0.1:${(server.address() as net.AddressInfo).port}`;
  return { url: url.href, setCut };
}

describe.each(PLATFORMS)('@Invalidates on %s', (platform) => {
  function accounts() {
    const names = { 7: 'Ann', 8: 'Bob' };
    @Controller('users/:id')
    class Accounts {
      @Get() @Track(User) @Cached() get(@Param('id') id) {
        return names[id];
      }
      @Patch() @Invalidates(User) rename(@Param('id') id) {
        return (names[Number(id)] = 'Renamed');
      }
    }
    return { controllers: [Accounts] };
  }

  test("another app's very next response is new, and other entries still hit", async () => {
    const shared = accounts();
    const [writer, reader] = [await startApp(platform, shared), await startApp(platform, shared)];
    await reader.get('/users/7');
    await reader.get('/users/8');
    expect(await reader.get('/users/7')).toMatchObject({ cache: 'HIT', text: 'Ann' });
    await writer.send('PATCH', '/users/7');
    expect(await reader.get('/users/7')).toMatchObject({ cache: 'MISS', text: 'Renamed' });
    expect(await reader.outcome('/users/8')).toBe('HIT');
  });

  // The first chunk is too small for Node to emit a drain of its own.
  const BIG = ['x', ...Array.from({ length: 20 }, () => 'x'.repeat(50_000))];
  @Controller(':id')
  @Invalidates(User)
  class Writers {
    @Get('read') read() {}
    @Patch('returns') async returns() {
      return 'done';
    }
    @Patch('empty') @HttpCode(204) empty() {}
    @Patch('throws') throws() {
      throw new Error('after the write');
    }
    @Patch('sends') sends(@Res() response) {
      return response.status(202).send('done');
    }
    @Patch('ends') ends(@Res() response) {
      raw(response).end('done');
    }
    @Patch('streams') async streams(@Res() response) {
      await pipeline(Readable.from(BIG), raw(response));
    }
  }

  test.each([
    ['returns', 200, 'done'],
    ['empty', 204, ''],
    ['throws', 500, '{"statusCode":500,"message":"Internal server error"}'],
    ['sends', 202, 'done'],
    ['ends', 200, 'done'],
    ['streams', 200, BIG.join('')],
  ])('completes before the response leaves, where the handler %s', async (path, status, text) => {
    const [asked, finish] = [latch(), latch()];
    const { app, send, cache } = await startApp(platform, { controllers: [Writers] });
    const { finished } = watchInvalidations(cache, () => (asked.open(), finish.opened));
    const connected = once(app.getHttpServer(), 'connection');
    const answer = send('PATCH', `/7/${path}`);
    await asked.opened;
    expect(await staysPending(answer)).toBe(true);
    expect((await connected)[0].bytesWritten).toBe(0);
    finish.open();
    expect([(await answer).status, (await answer).text === text, finished[0]]).toEqual([status, true, 'User(7)']);
  });

  test('runs once for an ordinary request, behind compression too, and on a controller never for a read', async () => {
    const setup = (app) => platform === 'express' && app.use(compression({ threshold: 0 }));
    const { send, get, cache, close } = await startApp(platform, { controllers: [Writers], setup });
    const { finished } = watchInvalidations(cache);
    await send('PATCH', '/1/returns', { headers: { 'accept-encoding': 'gzip' } });
    await send('PATCH', '/2/throws');
    await send('PATCH', '/3/ends');
    await get('/4/read');
    await close();
    expect(finished).toEqual(['User(1)', 'User(2)', 'User(3)']);
  });

  test('does not run where a guard refuses', async () => {
    const setup = (app) => app.useGlobalGuards({ canActivate: () => false });
    const { send, cache } = await startApp(platform, { controllers: [Writers], setup });
    const { spy } = watchInvalidations(cache);
    expect((await send('PATCH', '/7/returns')).status).toBe(403);
    expect(spy).not.toHaveBeenCalled();
  });

  test.each(['answers-later', 'answers-first', 'times-out'])('runs again after a late write: %s', async (path) => {
    const write = latch();
    @Controller(':id')
    @Invalidates(User)
    class Late {
      @Patch('answers-later') later(@Res() response) {
        void write.opened.then(() => void response.send('done'));
      }
      @Patch('answers-first') async first(@Res() response) {
        response.send('accepted');
        await write.opened;
      }
      @Patch('times-out') @UseInterceptors({ intercept: (_, next) => next.handle().pipe(timeout(5)) }) async slow() {
        await write.opened;
      }
    }
    const { send, cache } = await startApp(platform, { controllers: [Late] });
    const { finished } = watchInvalidations(cache);
    const answer = send('PATCH', `/7/${path}`);
    await until(() => finished.length === 1);
    expect(await cache.set('k', 'read before the write', { trackers: [User(7)] })).toBe(true);
    write.open();
    await answer;
    if (path !== 'answers-later') await until(() => finished.length === 2);
    expect(await cache.get('k')).toBeUndefined();
  });

  test('stacks, takes functions and options, and sees the request both before and after the handler', async () => {
    @Controller()
    class SignOut {
      @Patch(':org')
      @Invalidates(Org, { reason: 'sign-out' })
      @Invalidates(User, (req) => req.user.id, { wait: 'commit' })
      @Invalidates(Member, (req: any) => [req.params.org, req.parsedLate.id])
      signOut(@Req() request) {
        Object.assign(request, { user: undefined, parsedLate: { id: 8 } });
      }
    }
    const canActivate = (context) => Boolean((context.switchToHttp().getRequest().user = { id: 7 }));
    const setup = (app) => app.useGlobalGuards({ canActivate });
    const { send, cache, warnings } = await startApp(platform, { controllers: [SignOut], setup });
    const { spy } = watchInvalidations(cache);
    await send('PATCH', '/acme');
    expect(Object.fromEntries(spy.mock.calls.map(([handles, options]) => [String(handles), options]))).toEqual({
      'Org(acme)': { reason: 'sign-out' },
      'User(7)': { wait: 'commit' },
      'Member(acme,8)': {},
    });
    expect(warnings).toEqual([]);
  });

  test('logs an ill-formed argument, and the response stands', async () => {
    const { send, warnings } = await startApp(platform, accounts());
    expect(await send('PATCH', '/users/seven')).toMatchObject({ status: 200, text: 'Renamed' });
    expect(warnings).toEqual([
      expect.stringMatching(/@Invalidates\(User\) on PATCH \/users\/:id .* invalidated nothing.*"id".*'seven'/),
    ]);
  });

  test('with the registry down, the response stands, and the invalidation is logged and retried', async () => {
    const proxy = await registryProxy();
    const shared = accounts();
    const writer = await startApp(platform, { ...shared, options: { registry: proxy.url, lease: '1s' } });
    const reader = await startApp(platform, shared);
    await reader.get('/users/7');
    proxy.setCut(true);
    expect(await writer.send('PATCH', '/users/7')).toMatchObject({ status: 200, text: 'Renamed' });
    expect(writer.warnings).toContainEqual(expect.stringContaining('the invalidation of User(7) will be retried'));
    await until(async () => (await writer.outcome('/users/8')) === 'BYPASS');
    expect((await reader.get('/users/7')).text).toBe('Ann');
    proxy.setCut(false);
    await until(async () => (await reader.get('/users/7')).text === 'Renamed');
  });
});

test('over HTTP/2, a 204 waits for its invalidation, and responses are cached', async () => {
  @Controller(':id')
  class Accounts {
    @Get() @Track(User) @Cached() get() {
      return { a: 1 };
    }
    @Patch() @HttpCode(204) @Invalidates(User) update() {}
  }
  const [asked, finish] = [latch(), latch()];
  const adapter = adapterFor('fastify', { http2: true });
  const { port, cache } = await startApp('fastify', { adapter, controllers: [Accounts] });
  watchInvalidations(cache, () => (asked.open(), finish.opened));
  const session = http2.connect(`http://127.0.0.1:${port}`);
  onCleanup(() => session.destroy());
  const send = async (method: string) => {
    const stream = session.request({ ':method': method, ':path': '/7' }, { endStream: true });
    const [headers] = await once(stream, 'response');
    return [headers[':status'], headers['x-cache'], (await stream.toArray()).join('')];
  };
  expect(await send('GET')).toEqual([200, 'MISS', '{"a":1}']);
  expect(await send('GET')).toEqual([200, 'HIT', '{"a":1}']);
  const update = send('PATCH');
  await asked.opened;
  expect(await staysPending(update)).toBe(true);
  finish.open();
  expect(await update).toEqual([204, undefined, '']);
  expect(await send('GET')).toEqual([200, 'MISS', '{"a":1}']);
});
