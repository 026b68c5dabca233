import { expect, test } from '@jest/globals';
import { eventually } from '../support/organization.js';
import { createDatabase, registryUrl } from '../support/postgres.js';
import { expectHits, expectLease, queryAt, useFleet, warm } from './fleet.js';

const fleet = useFleet();

async function startBehindProxy(options = {}) {
  const proxy = await fleet.proxy();
  const [app, other] = await Promise.all([fleet.start({ registry: proxy.url, ...options }), fleet.start()]);
  await Promise.all([warm(app, [1, 2]), warm(other, [1, 2])]);
  return { proxy, app, other };
}

test('terminated connections fail no call and lose no invalidation, and the listener comes back', async () => {
  const registry = await createDatabase();
  const sessions = `from pg_stat_activity where datname = '${new URL(registry).pathname.slice(1)}'`;
  const [reader, writer] = await Promise.all([fleet.start({ registry }), fleet.start({ registry })]);
  await warm(reader, [1, 2]);

  // Frozen, so that the writer finds out only when it uses a connection.
  const thawWriter = await writer.freeze('blocked', ['invalidate', [1]]);
  const thawReader = await reader.freeze('blocked', ['read', 1, 'new']);
  await queryAt(registryUrl(), `select pg_terminate_backend(pid, 10000) ${sessions}`);
  await thawWriter();

  expect(await thawReader()).toBe('new');
  await expectHits(reader, [2], 'old');
  await eventually(async () => {
    expect(await queryAt(registryUrl(), `select ${sessions} and application_name like 'keytracker %'`)).toHaveLength(2);
  });
});

test('a reader that is cut off goes to the origin, stores nothing, and keeps what is still valid', async () => {
  const { proxy, app: reader, other: writer } = await startBehindProxy();

  proxy.cut();
  await writer.call('invalidate', [1]);
  expect(await reader.call('readMany', [1, 2, 3], 'new')).toEqual(['new', 'new', 'new']);

  proxy.heal();
  await expectHits(reader, [2], 'old');
  expect(await reader.call('readMany', [1, 3], 'newer')).toEqual(['newer', 'newer']);
});

test.each([
  ['both ways', undefined],
  ['towards the registry', 'requests'],
  ['from the registry', 'replies'],
] as const)('a reader whose connections go silent %s serves nothing old', async (_, direction) => {
  // It never gives up on a statement, so its lease is all that tells it.
  const { proxy, app: reader, other: writer } = await startBehindProxy({ registryTimeout: '1h' });

  proxy.silence(direction);
  await writer.call('invalidate', [1]);
  expect(await reader.call('read', 1, 'new')).toBe('new');

  proxy.heal();
  await expectHits(reader, [2], 'old');
  expect(await reader.call('read', 1, 'newer')).not.toBe('old');
});

test('an answer that was held up until after the invalidation gives no lease', async () => {
  const { proxy, app: reader, other: writer } = await startBehindProxy({ registryTimeout: '1h', pollInterval: 10 });
  // More than once, since the answer that is held may be a renewal's, and it is the log's that could mislead.
  for (const id of [1, 2]) {
    await expectHits(reader, [id], 'old');
    proxy.silence('replies');
    await expectLease(reader, false);
    await writer.call('invalidate', [id]);

    proxy.heal();
    proxy.silence();

    for (let turn = 0; turn < 5; turn++) expect(await reader.call('read', id, 'new')).toBe('new');
    proxy.heal();
  }
});

test('connections that stay silent for good are replaced', async () => {
  const { proxy, app, other } = await startBehindProxy({ registryTimeout: '1s' });

  proxy.forget();
  await other.call('invalidate', [1]);

  expect(await app.call('read', 1, 'new')).toBe('new');
  await expectHits(app, [2], 'old');
  await eventually(() => app.call('invalidate', [2]));
  expect(await other.call('read', 2, 'new')).toBe('new');
});

test.each(['cut', 'silence'] as const)(
  'invalidate() in an outage (%s) rejects, applies in its own process, and is delivered afterwards',
  async (fault) => {
    // Without serveStaleFor it would serve nothing at all, applied or not.
    const options = { registryTimeout: '1s', serveStaleFor: '1h' };
    const { proxy, app: writer, other: reader } = await startBehindProxy(options);

    proxy[fault]();
    await expect(writer.call('invalidate', [1])).rejects.toMatchObject({
      name: 'RegistryUnavailableError',
      message: expect.stringMatching(/The registry at 127\.0\.0\.1:\d+\/postgres is unavailable.*is retried/),
    });
    expect(await writer.call('readMany', [1, 2], 'new')).toEqual(['new', 'old']);
    expect((await writer.call('stats')).undeliveredInvalidations).toBe(1);
    await expectHits(reader, [1], 'old');

    // What the proxy held back is lost, so only a retry can deliver it.
    proxy.drop();
    proxy.heal();
    await eventually(async () => expect(await reader.call('read', 1, 'new')).toBe('new'));
    await eventually(async () => expect((await writer.call('stats')).undeliveredInvalidations).toBe(0));
    await warm(writer, [1], 'new');
  },
);

test('an app that starts while the registry is silent serves from the origin, and joins later', async () => {
  const proxy = await fleet.proxy();
  proxy.silence();
  const app = await fleet.start({ registry: proxy.url, registryTimeout: '1s' });

  expect([await app.call('read', 1, 'first'), await app.call('read', 1, 'second')]).toEqual(['first', 'second']);
  expect(await app.call('warnings')).toContainEqual(expect.stringContaining('Serving from the origin'));

  proxy.heal();
  await warm(app, [1], 'third');
});
