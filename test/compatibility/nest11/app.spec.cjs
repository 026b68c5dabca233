// Runs under a Jest with no configuration and no --experimental-vm-modules.
const { afterAll, beforeAll, beforeEach, expect, jest: jestObject, test } = require('@jest/globals');
const { CACHE_MANAGER } = require('@nestjs/cache-manager');
const { Test } = require('@nestjs/testing');
const { KeyTracker } = require('keytracker');
const { recordCache, startRegistry } = require('keytracker/testing');

// The demo's package is ESM only, which this Jest cannot load. This is what a CommonJS build of it would hold.
jestObject.doMock('@demo/trackers', () => {
  const { param, tracker } = require('keytracker');
  return { Trackers: { User: tracker('User', { params: [param.int('id')] }) } };
});
const { Trackers } = require('@demo/trackers');
const { AppModule } = require('./dist/app.module.js');

jestObject.setTimeout(120_000);
let registry, app, record;

beforeAll(async () => {
  registry = await startRegistry();
  Object.assign(process.env, { APP: 'jest', KEYTRACKER_URL: registry.url });
  const module = await Test.createTestingModule({ imports: [AppModule] }).compile();
  app = module.createNestApplication();
  await app.listen(0, '127.0.0.1');
  record = recordCache(module.get(KeyTracker));
});

beforeEach(() => record.clear());

afterAll(async () => {
  await app?.close();
  await registry?.stop();
});

test('the record has the trackers of a cached route, and what a request invalidated', async () => {
  const url = await app.getUrl();
  const read = async () => (await fetch(`${url}/cached/7`)).headers.get('X-Cache');
  expect([await read(), await read()]).toEqual(['MISS', 'HIT']);
  expect(record.trackersOf('/cached/7')).toEqual(['User(7)']);

  await fetch(`${url}/users/7`, { method: 'PATCH' });
  expect(record.invalidated).toEqual(['User(7)']);
  expect(await read()).toBe('MISS');
});

test('calls on CACHE_MANAGER are tracked', async () => {
  const manager = app.get(CACHE_MANAGER);
  await app.get(KeyTracker).run(async () => {
    Trackers.User(8);
    await manager.set('name:8', { name: 'Ada' });
  });
  expect(await manager.get('name:8')).toEqual({ name: 'Ada' });
  expect(record.trackersOf('name:8', { cache: 'cache-manager' })).toEqual(['User(8)']);

  await Trackers.User(8).invalidate();
  expect(await manager.get('name:8')).toBeUndefined();
});
