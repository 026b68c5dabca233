import { expect, test } from '@jest/globals';
import { eventually } from '../support/organization.js';
import { describeWithPgBouncer, launchPgBouncer } from '../support/pgbouncer.js';
import { registryUrl } from '../support/postgres.js';
import { expectHits, useFleet, warm } from './fleet.js';

const fleet = useFleet();
const launch = async () => (await fleet.own(launchPgBouncer(registryUrl()))).url;

/** It neither polls nor loses its lease within the test, so only a notification can bring it news. */
const DEAF_TO_POLLS = { lease: '1h', pollInterval: '20m' };

describeWithPgBouncer('behind PgBouncer in transaction mode', () => {
  test('apps migrate, invalidate by polling, and list keys', async () => {
    // Leases that outlast the test, so each invalidate() ends only by the reader's own report.
    const options = { registry: await launch(), lease: '10m', pollInterval: 50, sweepInterval: 100 };
    const [reader, writer] = await Promise.all([fleet.start(options), fleet.start(options)]);
    await warm(reader, [1, 2], 'version 0');

    for (let version = 1; version <= 10; version++) {
      await writer.call('invalidate', [1]);
      expect(await reader.call('readMany', [1, 2], `version ${version}`)).toEqual([`version ${version}`, 'version 0']);
    }

    expect(await reader.call('keys', 2)).toEqual([{ app: 'books', key: '/users/2' }]);
    expect([...(await reader.call('warnings')), ...(await writer.call('warnings'))]).toEqual([]);
  });

  test('a paused reader serves nothing old', async () => {
    const registry = await launch();
    const [reader, writer] = await Promise.all([fleet.start({ registry }), fleet.start({ registry })]);
    await warm(reader, [1, 2]);

    const thaw = await reader.freeze('paused', ['read', 1, 'new']);
    await writer.call('invalidate', [1]);

    expect(await thaw()).toBe('new');
    await expectHits(reader, [2], 'old');
  });

  test('notifications come only with a direct listenUrl', async () => {
    const registry = await launch();
    const [pooled, direct, writer] = await Promise.all([
      fleet.start({ registry, ...DEAF_TO_POLLS }),
      fleet.start({ registry, ...DEAF_TO_POLLS, listenUrl: registryUrl() }),
      fleet.start({ registry }),
    ]);
    await Promise.all([warm(pooled, [1]), warm(direct, [1])]);
    // Connecting the listener sets off one more read of the log.
    await eventually(async () => {
      for (const app of [pooled, direct]) expect((await app.call('stats')).lagMs).toBeGreaterThan(1000);
    });

    await writer.call('invalidate', [1], { wait: 'commit' });

    await eventually(async () => expect(await direct.call('read', 1, 'new')).toBe('new'));
    expect((await pooled.call('stats')).position).toBe(0);
  });
});
