import { expect, test } from '@jest/globals';
import { eventually } from '../support/organization.js';
import { expectHits, range, useFleet, warm } from './fleet.js';

const fleet = useFleet();
const windowSize = 20;

test.each(['running', 'paused'])('more trackers invalidated than the window of a %s reader holds', async (state) => {
  const [reader, writer] = await Promise.all([fleet.start({ windowSize }), fleet.start()]);
  await warm(reader, [1, 2]);
  const thaw = state === 'paused' ? await reader.freeze('paused') : undefined;

  await writer.call('invalidate', [1]);
  for (let batch = 1; batch <= 10; batch++) await writer.call('invalidate', range(batch * 100, 10));
  await thaw?.();

  await expectHits(reader, [2], 'old');
  expect(await reader.call('read', 1, 'new')).toBe('new');
  expect((await reader.call('stats')).windowSize).toBeLessThanOrEqual(windowSize);
});

test('more patterns invalidated than the window holds', async () => {
  const [reader, writer] = await Promise.all([fleet.start({ windowSize }), fleet.start()]);
  await warm(reader, [1]);

  await writer.call('invalidateKeys', '/users/*');
  await Promise.all(range(0, 3 * windowSize).map((shelf) => writer.call('invalidateKeys', `/shelves/${shelf}/*`)));

  await warm(reader, [2]);
  expect(await reader.call('read', 1, 'new')).toBe('new');
  expect((await reader.call('stats')).windowSize).toBeLessThanOrEqual(windowSize);
});

test('a fill that outlasts the window is not stored', async () => {
  const [reader, writer] = await Promise.all([fleet.start({ windowSize }), fleet.start()]);
  await reader.call('holdUserFill', 1, 'old');

  await writer.call('invalidate', [1, ...range(100, 3 * windowSize)]);
  await warm(reader, [2]);
  await reader.call('finishFill');

  expect(await reader.call('read', 1, 'new')).toBe('new');
});

test('a link queue that overflows drops links and says so, and their entries are still invalidated', async () => {
  const proxy = await fleet.proxy();
  const options = { registry: proxy.url, linkQueueSize: 10, lease: '10m', registryTimeout: '1h' };
  // In turn, since the process that makes the registry sets its maximum lease.
  const [reader, writer] = [await fleet.start(options), await fleet.start()];
  const ids = range(1, 100);
  // A tracker's name is registered at its first use.
  await warm(reader, [1]);
  await eventually(async () => expect(await fleet.organization.count('links')).toBe(1));
  await reader.call('invalidate', [1]);

  proxy.silence();
  await warm(reader, ids);
  expect((await reader.call('stats')).queuedLinks).toBeLessThanOrEqual(10);
  proxy.heal();

  await eventually(async () => {
    const { droppedLinks } = await reader.call('stats');
    expect(droppedLinks).toBeGreaterThanOrEqual(80);
    expect(await fleet.organization.count('links')).toBe(ids.length - droppedLinks);
  });
  expect(await reader.call('warnings')).toEqual([expect.stringContaining('the link queue is full')]);
  await writer.call('invalidate', ids);
  expect(await reader.call('readMany', ids, 'new')).toEqual(ids.map(() => 'new'));
});
