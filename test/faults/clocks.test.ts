import { expect, test } from '@jest/globals';
import { eventually } from '../support/organization.js';
import { describeWithRedis } from '../support/redis-server.js';
import { expectHits, HOUR, useFleet, warm } from './fleet.js';

const fleet = useFleet();

describeWithRedis('apps whose clocks are an hour ahead and an hour behind', () => {
  test('share entries, agree on their lifetimes, and invalidate each other', async () => {
    const { url: redis } = await fleet.redis();
    const [ahead, behind] = await Promise.all(
      [HOUR, -HOUR].map(async (shift) => {
        const app = fleet.spawn();
        await app.call('shiftClock', shift);
        return fleet.open(app, { redis });
      }),
    );

    for (const [id, first, second] of [
      [1, ahead, behind],
      [2, behind, ahead],
    ] as const) {
      await warm(first, [id]);
      await expectHits(second, [id], 'old');
      const minutesLeft = await eventually(async () => {
        const left = await second.call('ttl', `/users/${id}`);
        expect(left).toBeDefined();
        return left! / 60_000;
      });
      expect(minutesLeft).toBeGreaterThan(9);
      expect(minutesLeft).toBeLessThan(10.1);

      await second.call('invalidate', [id]);
      expect([await first.call('read', id, 'new'), await second.call('read', id, 'new')]).toEqual(['new', 'new']);
      await warm(first, [id], 'new');
    }
  });
});

test('a clock that is set back an hour does not prolong a lease', async () => {
  const [reader, writer] = await Promise.all([fleet.start(), fleet.start()]);
  await warm(reader, [1]);

  const thaw = await reader.freeze('paused', ['shiftClock', -HOUR], ['read', 1, 'new']);
  await writer.call('invalidate', [1]);

  expect(await thaw()).toBe('new');
});

test('a machine that was suspended past its lease serves nothing until it has heard from the registry', async () => {
  const proxy = await fleet.proxy();
  const reader = await fleet.start({ registry: proxy.url, lease: '10m', registryTimeout: '1h' });
  await warm(reader, [1]);

  // To the process, a suspension is a jump of the wall clock that the monotonic clock takes no part in.
  proxy.silence();
  await reader.call('shiftClock', HOUR);
  expect(await reader.call('read', 1, 'new')).toBe('new');

  proxy.heal();
  await expectHits(reader, [1], 'old');
});
