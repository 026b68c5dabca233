import { expect, test } from '@jest/globals';
import { eventually } from '../support/organization.js';
import { expectHits, expectLease, useFleet, warm } from './fleet.js';

const fleet = useFleet();

async function startOutage(serveStaleFor: string) {
  const proxy = await fleet.proxy();
  const [reader, writer] = await Promise.all([fleet.start({ registry: proxy.url, serveStaleFor }), fleet.start()]);
  await warm(reader, [1]);
  proxy.cut();
  await expectLease(reader, false);
  return { proxy, reader, writer };
}

test('serveStaleFor serves old values and stores no new ones, until the registry is back', async () => {
  const { proxy, reader, writer } = await startOutage('1h');
  await writer.call('invalidate', [1]);

  expect(await reader.call('readMany', [1, 2], 'new')).toEqual(['old', 'new']);
  expect(await reader.call('read', 2, 'newer')).toBe('newer');
  expect((await reader.call('stats')).staleHits).toBeGreaterThan(0);

  proxy.heal();
  await expectLease(reader, true);
  expect(await reader.call('read', 1, 'new')).toBe('new');
});

test('serveStaleFor ends after its time, though the outage goes on', async () => {
  const { proxy, reader } = await startOutage('1s');

  await eventually(async () => expect(await reader.call('read', 1, 'new')).toBe('new'));

  proxy.heal();
  await expectHits(reader, [1], 'old');
});

test('a value built from a stale one is not stored, though the registry is back by the end of its fill', async () => {
  const { proxy, reader, writer } = await startOutage('1h');
  // By key, which does not cover the page: only its stale source speaks against it.
  await writer.call('invalidateKeys', '/users/1');
  expect(await reader.call('holdPageFill', 1, 'new')).toBe('old');

  proxy.heal();
  await warm(reader, [2]);
  expect(await reader.call('finishFill')).toBe('old');

  expect(await reader.call('get', '/pages/1')).toBeUndefined();
  expect((await reader.call('stats')).refusedWrites['stale-source']).toBe(1);
});
