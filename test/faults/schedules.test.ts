import { expect, test } from '@jest/globals';
import type { AppProcess } from '../support/app-process.js';
import { eventually } from '../support/organization.js';
import { expectHits, HOUR, useFleet, warm } from './fleet.js';

const fleet = useFleet();

/** The lease outlasts the test, so only knowing of the schedule can stop a hit. */
const PATIENT = { lease: '10m', registryTimeout: '1h' };

/**
 * Schedules user 1's invalidation, and sees the reader serve it until `interrupt` has run. Where a busy machine lets
 * the moment come before that, it begins again with more time.
 */
async function schedule<T>(reader: AppProcess, writer: AppProcess, interrupt: () => T): Promise<Awaited<T>> {
  for (let delay = 1000; ; delay *= 2) {
    await warm(reader, [1, 2]);
    const at = (await fleet.now()) + delay;
    await writer.call('invalidate', [1], { at });
    const before = await reader.call('get', '/users/1');
    const early = (await fleet.now()) < at - delay / 2;
    const result = early ? await interrupt() : undefined;
    await eventually(async () => expect(await fleet.now()).toBeGreaterThan(at));
    if (!early) continue;
    expect(before).toBe('old');
    return result as Awaited<T>;
  }
}

test('a schedule that comes due while a reader is paused holds from its first read', async () => {
  const [reader, writer] = await Promise.all([fleet.start(PATIENT), fleet.start()]);

  const thaw = await schedule(reader, writer, () => reader.freeze('paused', ['read', 1, 'new']));

  expect(await thaw()).toBe('new');
  await expectHits(reader, [2], 'old');
});

test.each([
  ['right', 0],
  ['an hour ahead', HOUR],
  ['an hour behind', -HOUR],
])('a schedule comes due on time for a reader that is cut off, and whose clock is %s', async (_, shift) => {
  const proxy = await fleet.proxy();
  const [reader, writer] = [fleet.spawn(), fleet.spawn()];
  await Promise.all([reader.call('shiftClock', shift), writer.call('shiftClock', shift)]);
  await Promise.all([fleet.open(reader, { ...PATIENT, registry: proxy.url }), fleet.open(writer)]);

  await schedule(reader, writer, () => proxy.silence());
  expect(await reader.call('read', 1, 'new')).toBe('new');

  proxy.heal();
  await expectHits(reader, [2], 'old');
  expect(await reader.call('read', 1, 'new')).toBe('new');
});

test('a reader that was paused before the schedule was made cannot miss it', async () => {
  const [reader, writer] = await Promise.all([fleet.start({ lease: '2s' }), fleet.start()]);
  await warm(reader, [1]);

  const thaw = await reader.freeze('paused', ['read', 1, 'new']);
  const at = (await fleet.now()) + 200;
  await writer.call('invalidate', [1], { at });
  await eventually(async () => expect(await fleet.now()).toBeGreaterThan(at));

  expect(await thaw()).toBe('new');
});
