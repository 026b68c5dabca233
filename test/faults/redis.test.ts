import { expect, test } from '@jest/globals';
import { eventually } from '../support/organization.js';
import { describeWithRedis } from '../support/redis-server.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { expectHits, range, useFleet, warm } from './fleet.js';

const fleet = useFleet();

describeWithRedis('entries in Redis', () => {
  test.each([
    ['still in the window', 50_000],
    ['long out of the window', 10],
  ])('an old snapshot brings back none whose invalidation is %s', async (_, windowSize) => {
    const server = await fleet.redis();
    const options = { redis: server.url, windowSize };
    const [writer, reader] = await Promise.all([fleet.start(options), fleet.start(options)]);
    await warm(writer, [1, 2]);
    await server.snapshot();
    await writer.call('invalidate', [1]);
    await writer.call('invalidate', range(100, 50));
    await warm(writer, [1], 'new');

    await server.restart();
    expect(await server.call('dbsize')).toBe(2);

    for (const app of [reader, await fleet.start(options)]) {
      await expectHits(app, [2], 'old');
      expect(await app.call('get', '/users/1')).toBeUndefined();
    }
  });

  test('a write that reaches Redis after the invalidation is served to nobody', async () => {
    const server = await fleet.redis();
    const proxy = await fleet.own(TcpProxy.launch(server.url));
    const [slow, other] = await Promise.all([
      fleet.start({ redis: proxy.url, lease: '10m' }),
      fleet.start({ redis: server.url }),
    ]);
    await warm(slow, [2]);
    await slow.call('holdUserFill', 1, 'old');

    proxy.silence('requests');
    const writing = slow.call('finishFill');
    // Commands run in order, so the write is on its way once this one is answered.
    await slow.call('stats');
    await other.call('invalidate', [1]);
    // Paused, or it would remove its own write.
    const thaw = await slow.freeze('paused');
    proxy.heal();
    await eventually(async () => expect(await server.call('dbsize')).toBe(2));

    await expectHits(other, [2], 'old');
    expect(await other.call('get', '/users/1')).toBeUndefined();
    await thaw();
    expect(await writing).toBe('old');
  });
});
