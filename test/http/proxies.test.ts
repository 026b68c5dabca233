import 'reflect-metadata';
import { expect, test } from '@jest/globals';
import { Controller, Get, Header, Param, Query, Res } from '@nestjs/common';
import { Cached, Track } from 'keytracker/nest';
import { onCleanup, PLATFORMS, startApp, User } from '../nest/harness.js';
import { describeBehind, launchProxy } from '../support/reverse-proxies.js';
import { HEADER } from './servers.js';

let runs = 0;

@Controller()
class Pages {
  @Get('users/:id') @Header('Cache-Control', 'public, max-age=600') @Track(User) user() {
    return String(++runs);
  }
  @Get('cached/:id') @Header('Cache-Control', 'public, max-age=600') @Track(User) @Cached() cached() {
    return 'page';
  }
  @Get('many/:count') many(@Param('count') count, @Query('own') own, @Res({ passthrough: true }) response) {
    for (let id = 0; id < Number(count); id++) User(1000 + id);
    response.header('Content-Security-Policy', 'x'.repeat(Number(own)));
  }
}

async function start(name, platform, expose) {
  const app = await startApp(platform, { controllers: [Pages], options: { expose } as object });
  const proxy = await launchProxy(name, `http://127.0.0.1:${app.port}`);
  onCleanup(() => proxy.dispose());
  return async (path: string, headers = {}) => {
    const response = await fetch(proxy.url + path, { headers });
    const [trackers, cache] = [HEADER, 'x-cache'].map((header) => response.headers.get(header));
    return { status: response.status, text: await response.text(), trackers, cache };
  };
}

for (const name of ['varnishd', 'nginx'] as const) {
  describeBehind(name, () => {
    test.each(PLATFORMS)('on %s, the header for an insider reaches nobody else', async (platform) => {
      const get = await start(name, platform, { trackers: (request) => request.headers.inside === 'yes' });
      const inside = { inside: 'yes' };
      expect((await get('/users/7', inside)).trackers).toContain('User(7)');
      expect((await get('/users/7')).trackers).toBeNull();
      // The proxy still keeps what the others get, and @Cached what the insider does.
      expect((await get('/users/8')).text).toBe((await get('/users/8')).text);
      await get('/cached/7', inside);
      expect(await get('/cached/7', inside)).toMatchObject({ cache: 'HIT', trackers: expect.stringContaining('(7)') });
      expect(await get('/cached/7')).toMatchObject({ cache: 'HIT', trackers: null });
    });

    if (name !== 'nginx') return;
    test.each([undefined, 'Surrogate-Key'])('by default, no number of trackers gives 502 (cdn: %s)', async (cdn) => {
      const get = await start(name, 'express', { trackers: true, cdn });
      for (const own of [1, 2000]) {
        const answers = [];
        for (let count = 10; count <= 340; count += 15) answers.push(await get(`/many/${count}?own=${own}`));
        expect(answers.filter(({ status }) => status !== 200)).toEqual([]);
        expect([answers[3].trackers, answers.at(-1).trackers]).toEqual([expect.stringContaining('User('), 'too-many']);
      }
    });
  });
}
