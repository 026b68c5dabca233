import { Controller, Get, Inject, Injectable, Req, UseGuards } from '@nestjs/common';
import { describe, expect, test } from '@jest/globals';
import { Cached } from 'keytracker/nest';
import { registryUrl } from '../support/postgres.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { latch, onCleanup, PLATFORMS, startApp, until } from './harness.js';

const REQUESTS = 40;

describe.each(PLATFORMS)('on %s with the registry down', (platform) => {
  async function start() {
    const [origin, guard] = [latch(), latch()];
    const counts = { calls: 0, guarded: 0 };
    const load = async () => {
      const call = ++counts.calls;
      await origin.opened;
      return { call };
    };
    @Injectable()
    class Reports {
      @Cached() async latest() {
        return load();
      }
    }
    @Controller()
    class Pages {
      constructor(@Inject(Reports) readonly reports: Reports) {}
      @Get('route') @Cached() route() {
        return load();
      }
      @Get('method') method() {
        return this.reports.latest();
      }
      @Get('guarded')
      @UseGuards({ canActivate: async () => (++counts.guarded === REQUESTS && guard.open(), await guard.opened, true) })
      @Cached()
      guarded() {
        return load();
      }
      @Get('own') @Cached() async own(@Req() request: any) {
        await load();
        return request.headers['x-name'];
      }
    }
    const proxy = await TcpProxy.launch(registryUrl());
    onCleanup(() => proxy.dispose());
    proxy.cut();
    const app = await startApp(platform, {
      controllers: [Pages],
      providers: [Reports],
      options: { registry: proxy.url },
    });
    /** The origin answers once every request has missed. */
    async function burst(path: string, headersOf = (_: number): Record<string, string> => ({})) {
      const answers = Promise.all(Array.from({ length: REQUESTS }, (_, index) => app.get(path, headersOf(index))));
      await until(() => app.cache.stats().misses.unavailable >= REQUESTS);
      origin.open();
      return answers;
    }
    return { ...app, counts, burst };
  }

  test.each(['/route', '/method', '/guarded'])('requests at once for %s share runs, and none is kept', async (path) => {
    const { burst, counts, get } = await start();
    const calls = (await burst(path)).map(({ json }) => json.call);
    const made = counts.calls;
    expect(made).toBeLessThanOrEqual(3);
    // The first run began before the others arrived.
    expect(calls.filter((call) => call === 1)).toHaveLength(1);
    expect((await get(path)).json).toEqual({ call: made + 1 });
  });

  test("nobody gets a response that was made for another's header", async () => {
    const { burst } = await start();
    const answers = await burst('/own', (index) => ({ 'x-name': `caller ${index}` }));
    expect(answers.map(({ text }) => text)).toEqual(answers.map((_, index) => `caller ${index}`));
  });
});
