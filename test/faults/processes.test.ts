import { describe, expect, test } from '@jest/globals';
import { expectHits, expectLease, useFleet, warm } from './fleet.js';

const fleet = useFleet();

/** The writer's own lease is an hour, so its call ends only by seeing the reader's shorter one run out. */
const startPair = () => Promise.all([fleet.start(), fleet.start({ lease: '1h' })]);

describe.each(['paused', 'blocked'] as const)('a reader that is %s', (how) => {
  test('holds invalidate() up for its lease only, and then serves nothing old', async () => {
    const [reader, writer] = await startPair();
    await warm(reader, [1, 2]);

    const thaw = await reader.freeze(how, ['read', 1, 'new']);
    await writer.call('invalidate', [1]);

    expect(await thaw()).toBe('new');
    await expectHits(reader, [2], 'old');
  });

  test('does not store the fill that it began before the invalidation', async () => {
    const [reader, writer] = await startPair();
    await expectLease(reader, true);
    await reader.call('holdUserFill', 1, 'old');

    const thaw = await reader.freeze(how, ['finishFill']);
    await writer.call('invalidate', [1]);

    expect(await thaw()).toBe('old');
    await expectLease(reader, true);
    expect(await reader.call('read', 1, 'new')).toBe('new');
  });
});

test('a killed reader holds invalidate() up for its lease only', async () => {
  const [[killed, writer], survivor] = await Promise.all([startPair(), fleet.start()]);
  await Promise.all([warm(killed, [1]), warm(survivor, [1])]);

  await killed.kill();
  await writer.call('invalidate', [1]);

  expect(await survivor.call('read', 1, 'new')).toBe('new');
});
