import 'reflect-metadata';
import { describe, expect, test } from '@jest/globals';
import {
  All,
  Body,
  Controller,
  Get,
  Param,
  Post,
  Query,
  Req,
  Res,
  Scope,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { createKeyTracker, param, tracker } from 'keytracker';
import { Cached, Invalidates, Track } from 'keytracker/nest';
import { applyRules, InvalidRulesError, parseRules } from 'keytracker/rules';
import { NEVER, of, race, Subject } from 'rxjs';
import { adapterFor, clientOptions, latch, onCleanup, PLATFORMS, raw, startApp, until, User } from '../nest/harness.js';
import { registryUrl, uniqueSchema } from '../support/postgres.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { AUCTION, simpleRule } from './examples.js';

const Item = tracker('Item', { params: [param.int('id')] });
const json = (body: unknown) => ({ headers: { 'content-type': 'application/json' }, body: [JSON.stringify(body)] });

@Controller()
class Auction {
  @Get('viewItem')
  @Cached({ vary: (request) => ({ region: request.headers['x-region'] ?? 'one' }) })
  view(@Query('ItemNo') id: string) {
    return { id };
  }

  @Get('items/:id')
  @Track(Item)
  @Cached()
  item(@Param('id') id: string) {
    return { id };
  }

  @All('bidItem')
  bid() {
    return 'done';
  }
}

describe.each(PLATFORMS)('on %s', (platform) => {
  async function start(controller, rules?, { options = {}, ...setup }: any = {}) {
    const app = await startApp(platform, { controllers: [controller], options: { rules, ...options }, ...setup });
    /** Those of `paths` that `action` drops from the cache. */
    const dropped = async (paths: string[], action: () => Promise<unknown>) => {
      for (const path of paths) await app.get(path);
      for (const path of paths) expect(await app.outcome(path)).toBe('HIT');
      await action();
      const outcomes = await Promise.all(paths.map((path) => app.outcome(path)));
      return paths.filter((_, index) => outcomes[index] === 'MISS');
    };
    return { ...app, dropped };
  }

  const view = (id: string) => `/viewItem?ItemNo=${id}`;

  test('a set in the registry applies from the first request, and follows changes', async () => {
    const schema = uniqueSchema();
    const admin = await createKeyTracker(clientOptions({ schema }));
    onCleanup(() => admin.close());
    await applyRules(admin, 'auction', parseRules(AUCTION));
    await admin.set(view('1'), 'old');
    const { send, dropped } = await start(Auction, undefined, { options: { schema } });
    await send('POST', '/bidItem?ItemNo=1');
    expect(await admin.has(view('1'))).toBe(false);

    const ids = ['7', '77', '*', '%2A7', 'a%20b', 'a+b', '%E0%A4%A'];
    const bid = (id: string) => dropped(ids.map(view), () => send('POST', `/bidItem?ItemNo=${id}`));
    for (const id of ['7', '*', '%2A7', '%E0%A4%A']) expect(await bid(id)).toEqual([view(id)]);
    expect(await bid('a+b')).toEqual([view('a%20b'), view('a+b')]);

    await applyRules(admin, 'auction', [{ name: 'all', when: { method: 'POST' }, invalidate: { pattern: '/view*' } }]);
    await until(async () => (await bid('7')).length === ids.length);
  });

  test.each([true, false])("the address is the adapter's, with trust proxy %s", async (trustProxy) => {
    const { send, outcome, dropped } = await start(Auction, parseRules(AUCTION).rules, {
      adapter: adapterFor(platform, { trustProxy }),
      setup: (app) => platform === 'express' && app.set('trust proxy', trustProxy),
    });
    await outcome(view('7'), { 'x-region': 'two' });
    const paths = [view('7'), '/items/7', '/items/8'];
    const from = (ip: string) =>
      dropped(paths, () => send('PUT', '/bidItem?ItemNo=7', { headers: { 'x-forwarded-for': ip } }));
    expect(await from('198.51.100.1')).toEqual([]);
    expect(await from('203.0.113.9')).toEqual(trustProxy ? paths.slice(0, 2) : []);
    expect(await outcome(view('7'), { 'x-region': 'two' })).toBe('HIT');
  });

  test('rules in code take bodies, cookies and the trackers themselves', async () => {
    const when = { path: '/bidItem', body: { 'bids.item': '(.*)' }, cookies: { role: 'buyer' } };
    const { send, dropped, warnings } = await start(Auction, [
      { name: 'bids', when, invalidate: { tracker: Item, args: ['$1'] } },
    ]);
    const { headers, body } = json({
      bids: [{ item: '007' }, { item: 9 }, { item: '\0\ud800' }, { item: 'x'.repeat(9000) }],
    });
    const bid = async () => {
      expect((await send('POST', '/bidItem', { headers: { ...headers, cookie: 'role=buyer' }, body })).text).toBe(
        'done',
      );
    };
    expect(await dropped(['/items/7', '/items/8', '/items/9'], bid)).toEqual(['/items/7', '/items/9']);
    expect(warnings).toEqual([expect.stringContaining("rule 'bids': destination 1 is skipped")]);
  });

  test('invalid rules stop the start', async () => {
    await expect(start(Auction, [{ name: 'a', when: { url: '/(' }, invalidate: { key: 'k' } }])).rejects.toThrow(
      InvalidRulesError,
    );
  });

  test('a cached response is a step like any other', async () => {
    const sequence = {
      steps: [{ url: '/items/(\\d+)', headers: { 'x-step': 'one' } }, { url: '/bidItem\\?(\\d+)' }],
      within: '1h',
    };
    const { send, outcome, dropped } = await start(Auction, [
      { name: platform, sequence, invalidate: { key: view('$1') } },
    ]);
    const bid = () => dropped([view('7')], () => send('POST', '/bidItem?7'));
    await outcome('/items/7');
    expect(await bid()).toEqual([]);
    expect(await outcome('/items/7', { 'x-step': 'one' })).toBe('HIT');
    expect(await bid()).toEqual([view('7')]);
  });

  test('no rule fires until every guard has passed', async () => {
    const guard = (name: string) => ({
      canActivate: async (context) => context.getArgs()[0].headers['x-deny'] !== name,
    });
    @Controller({ scope: Scope.REQUEST })
    @UseGuards(guard('class'))
    class Guarded {
      @Post('a/:id')
      @UseGuards(guard('method'))
      write() {}
    }
    const { send, cache } = await start(Guarded, [simpleRule('a')], {
      setup: (app) => app.useGlobalGuards(guard('global')),
    });
    await cache.set('a:1', 'old');
    for (const name of ['global', 'class', 'method', 'none']) {
      const { status } = await send('POST', '/a/1', { headers: { 'x-deny': name } });
      expect([status, await cache.has('a:1')]).toEqual(name === 'none' ? [201, false] : [403, true]);
    }
  });

  describe('around the handler', () => {
    /** A handler that stands still until `finish()`, while another app caches the old value. */
    async function midway(path: string, call = {}) {
      const [reached, finished, timeout] = [latch(), latch(), new Subject<string>()];
      const work = () => (reached.open(), finished.opened);
      let response;
      @Controller(':id')
      class Writer {
        @Post('returns')
        async returns(@Res({ passthrough: true }) res) {
          response = raw(res);
          await work();
          return 'done';
        }
        @Post('throws')
        async throws(@Res({ passthrough: true }) res) {
          response = raw(res);
          await work();
          throw new Error('wrote, then failed');
        }
        @Post('callback')
        callback(@Res() res) {
          response = raw(res);
          void work().then(() => res.send('done'));
        }
        @Post('early')
        async early(@Res() res) {
          res.send('accepted');
          await work();
        }
        @Post('timeout')
        @Invalidates(User)
        @UseInterceptors({ intercept: (_, next) => race(next.handle(), timeout) })
        async slow() {
          await work();
        }
        @Post('endless')
        @UseInterceptors({ intercept: () => (reached.open(), NEVER) })
        endless() {
          return of();
        }
      }
      const app = await start(Writer, [{ name: 'write', when: { url: '/(\\d+)/.*' }, invalidate: { key: 'k$1' } }]);
      const other = await createKeyTracker(clientOptions());
      onCleanup(() => other.close());
      await other.set('k1', 'old');
      const sentAtFiring: boolean[] = [];
      app.cache.on(
        'invalidation',
        () => void sentAtFiring.push(response?.socket?.bytesWritten > 0 || response?.writableFinished === true),
      );
      const answer = app.send('POST', `/1/${path}`, call);
      await reached.opened;
      expect(await other.has('k1')).toBe(false);
      const recache = async () => expect(await other.set('k1', 'read before the write')).toBe(true);
      return { answer, other, recache, finish: finished.open, timeout, sentAtFiring };
    }

    test.each([
      ['returns', 201],
      ['throws', 500],
      ['callback', 201],
    ])('a read in between is dropped before the response leaves: %s', async (path, status) => {
      const { answer, other, recache, finish, sentAtFiring } = await midway(path);
      await recache();
      finish();
      expect((await answer).status).toBe(status);
      expect(sentAtFiring).toEqual([false, false]);
      expect(await other.has('k1')).toBe(false);
    });

    test.each(['early', 'timeout'])('a handler that outlives its response fires again at its end: %s', async (path) => {
      const { answer, other, recache, finish, timeout } = await midway(path);
      timeout.next('too slow');
      timeout.complete();
      await answer;
      await recache();
      finish();
      await until(async () => !(await other.has('k1')));
    });

    test('a response that never ends fires when its client hangs up', async () => {
      const client = new AbortController();
      const { answer, other, recache } = await midway('endless', { signal: client.signal });
      await recache();
      client.abort();
      await expect(answer).rejects.toThrow();
      await until(async () => !(await other.has('k1')));
    });
  });

  test('fields count that the handler removes, or that arrive only with it', async () => {
    @Controller()
    class Upload {
      @Post()
      async upload(@Req() request, @Body('id') id: string) {
        request.body = { id: 'late' };
        await app.cache.run(() => app.cache.set(id, 'read before the write'));
      }
    }
    const app = await start(Upload, [{ name: 'upload', when: { body: { id: '(.*)' } }, invalidate: { key: '$1' } }]);
    await app.cache.set('late', 'old');
    await app.send('POST', '/', json({ id: 'early' }));
    expect(await app.cache.getMany(['early', 'late'])).toEqual([undefined, undefined]);
  });

  test('with the registry down the response stands, and the invalidation follows', async () => {
    const proxy = await TcpProxy.launch(registryUrl());
    onCleanup(() => proxy.dispose());
    const { send, warnings } = await start(Auction, parseRules(AUCTION).rules, { options: { registry: proxy.url } });
    const other = await createKeyTracker(clientOptions());
    onCleanup(() => other.close());
    await other.set(view('7'), 'old');
    proxy.cut();
    expect((await send('POST', '/bidItem?ItemNo=7')).text).toBe('done');
    expect(warnings.join()).toContain("rule 'bid': an invalidation will be retried");
    proxy.heal();
    await until(async () => !(await other.has(view('7'))));
  });
});
