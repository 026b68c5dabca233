// Runs under a Jest with no configuration and no --experimental-vm-modules.
const { expect, test } = require('@jest/globals');
const { createKeyTracker, tracker } = require('keytracker');
const { startRegistry } = require('keytracker/testing');

test('caches and invalidates', async () => {
  const User = tracker('User', { params: ['id'] });
  const registry = await startRegistry();
  const cache = await createKeyTracker({ app: 'jest', registry: registry.url });
  try {
    const user = { name: 'Ada', born: new Date(0), tags: new Set(['a']) };
    await cache.set('/users/1', user, { trackers: [User(1)] });
    expect(await cache.get('/users/1')).toEqual(user);
    await User(1).invalidate();
    expect(await cache.get('/users/1')).toBeUndefined();
  } finally {
    await cache.close();
    await registry.stop();
  }
}, 120_000);

test.each([
  ['keytracker/redis', 'redisStore'],
  ['keytracker/keyv', 'keyvStore'],
  ['keytracker/rules', 'parseRules'],
])('loads %s', (subpath, name) => {
  expect(require(subpath)[name]).toBeInstanceOf(Function);
});
