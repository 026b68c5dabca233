import { afterEach, expect, jest, test } from '@jest/globals';
import { toSettings } from '../settings/settings.js';
import { performance } from '../support/time.js';
import { OutboxRelay } from './outbox-relay.js';

afterEach(() => void jest.restoreAllMocks());

test.each([
  ['rows gather after a batch', { full: false, awaited: false, elapsed: 0 }, 1],
  ['only for a moment', { full: false, awaited: false, elapsed: 100 }, 2],
  ['not after a full one', { full: true, awaited: false, elapsed: 0 }, 2],
  ['not while a caller waits', { full: false, awaited: true, elapsed: 0 }, 2],
])('%s', async (_, { full, awaited, elapsed }, claims) => {
  const now = jest.spyOn(performance, 'now').mockReturnValue(0);
  const claim = jest.fn(async () => ({ ids: ['1'], requests: [], full }));
  const outbox = { polled: true, awaited, claim, remove: async () => {} };
  const relay = new OutboxRelay(outbox, { settings: toSettings({ app: 'books' }) } as never);
  await relay.run();
  now.mockReturnValue(elapsed);
  await relay.run();
  await relay.stop();
  expect(claim).toHaveBeenCalledTimes(claims);
});
