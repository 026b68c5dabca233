import { afterAll, beforeAll, beforeEach, describe, expect, test } from '@jest/globals';
import { eventually } from '../support/organization.js';
import { PostgresServer } from '../support/postgres.js';
import { describeWithRedis } from '../support/redis-server.js';
import { expectHits, expectLease, range, useFleet, warm } from './fleet.js';

const fleet = useFleet();
let postgres: PostgresServer;
const start = (options = {}) => fleet.start({ registry: postgres.url, ...options });

beforeAll(async () => void (postgres = await PostgresServer.launch()));
beforeEach(() => postgres.start());
afterAll(() => postgres.dispose());

describe.each([
  ['restarted', () => postgres.stop()],
  ['crashed', () => postgres.crash()],
  ['killed', () => postgres.crash('SIGKILL')],
])('Postgres %s', (_, end) => {
  test('apps serve from the origin meanwhile, and a paused reader serves nothing old afterwards', async () => {
    // Long enough to outlast the outage, which this reader never sees.
    const [reader, writer] = await Promise.all([start({ lease: '4s' }), start()]);
    await Promise.all([warm(reader, [1]), warm(writer, [2])]);
    const thaw = await reader.freeze('paused', ['read', 1, 'new']);

    await end();
    await expectLease(writer, false);
    expect(await writer.call('read', 2, 'new')).toBe('new');
    await postgres.start();
    await eventually(() => writer.call('invalidate', [1]));

    expect(await thaw()).toBe('new');
    await Promise.all([warm(reader, [1], 'new'), warm(writer, [3])]);
  });
});

test('an app that starts while Postgres is down serves from the origin, and joins later', async () => {
  await postgres.stop();
  const [reader, writer] = await Promise.all([start(), start()]);
  expect([await reader.call('read', 1, 'first'), await reader.call('read', 1, 'second')]).toEqual(['first', 'second']);
  expect(await reader.call('warnings')).toContainEqual(expect.stringMatching(/refused.*Serving from the origin/));
  await expect(start({ requireRegistry: true })).rejects.toMatchObject({ name: 'RegistryUnavailableError' });

  await postgres.start();
  await warm(reader, [1]);
  await writer.call('invalidate', [1]);
  expect(await reader.call('read', 1, 'new')).toBe('new');
});

describeWithRedis('while Redis keeps its entries', () => {
  test.each(['restored from an older backup', 'recreated empty'])('a registry %s revives nothing', async (fate) => {
    const server = await fleet.redis();
    const options = { redis: server.url };
    const survivor = await start(options);
    let backup: string | undefined;
    if (fate === 'restored from an older backup') {
      await postgres.stop();
      backup = await postgres.backup();
      await postgres.start();
    }
    await warm(survivor, [1, 2]);
    await server.snapshot();
    await survivor.call('invalidate', [1]);

    // Paused, or it would tell the registry what it has lost.
    const thaw = await survivor.freeze('paused');
    await postgres.stop();
    await postgres.restore(backup);
    await postgres.start();
    // In case a sweep has removed the dead entry.
    await server.restart();
    expect(await server.call('dbsize')).toBe(2);
    const newcomer = await start(options);
    expect(await newcomer.call('get', '/users/1')).toBeUndefined();

    // The log takes the lost positions again, for other trackers.
    await newcomer.call('invalidate', [2, ...range(100, 10)]);
    expect(await newcomer.call('get', '/users/1')).toBeUndefined();
    await thaw();
    await warm(newcomer, [3]);
    await expectHits(survivor, [3], 'old');
    expect(await survivor.call('readMany', [1, 2], 'new')).toEqual(['new', 'new']);
  });
});
