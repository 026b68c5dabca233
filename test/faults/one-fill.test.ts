import { expect, test } from '@jest/globals';
import { describeWithRedis } from '../support/redis-server.js';
import { range, useFleet } from './fleet.js';

const fleet = useFleet();

describeWithRedis('processes that share Redis', () => {
  test('eight that miss at once make one fill, and one takes over from a holder that is killed', async () => {
    const server = await fleet.redis();
    const apps = await Promise.all(range(0, 8).map(() => fleet.start({ redis: server.url, lease: '1m' })));
    const readAll = async (id: number) =>
      new Set(await Promise.all(apps.map((app, index) => app.call('readSlowly', id, `filled by ${index}`))));
    expect((await readAll(1)).size).toBe(1);

    const holder = apps.pop()!;
    await holder.call('holdUserFill', 2, 'never');
    const reading = readAll(2);
    await holder.kill();
    expect([...(await reading)]).toEqual([expect.stringMatching(/^filled by/)]);
  });
});
