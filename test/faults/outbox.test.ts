import { describe, expect, test } from '@jest/globals';
import type { AppProcess } from '../support/app-process.js';
import { eventually } from '../support/organization.js';
import { createDatabase, registryUrl } from '../support/postgres.js';
import { describeWithRedis } from '../support/redis-server.js';
import { expectHits, queryAt, useFleet, warm } from './fleet.js';

const fleet = useFleet();

describe.each(["the app's own", "the registry's"])('an outbox in %s database', (home) => {
  async function prepare() {
    const own = home === "the app's own";
    const url = own ? await createDatabase() : registryUrl();
    return {
      options: own ? { outbox: url } : {},
      async die(app: AppProcess, id: number, moment: 'before the commit' | 'after the commit') {
        await expect(app.call('dieInTransaction', url, id, moment)).rejects.toThrow('ended with SIGKILL');
      },
      rows: () => queryAt(url, `select claimed_until > now() as claimed from ${fleet.organization.schema}.outbox`),
    };
  }

  test('delivers the commit of a killed process through another, and nothing that was not committed', async () => {
    const { options, die, rows } = await prepare();
    const [reader, committer, quitter] = await Promise.all([
      fleet.start({ app: 'shop' }),
      fleet.start(options),
      fleet.start(options),
      fleet.start(options),
    ]);
    await warm(reader, [1, 2]);

    await die(quitter, 2, 'before the commit');
    await die(committer, 1, 'after the commit');

    await eventually(async () => expect(await rows()).toEqual([]));
    expect(await reader.call('read', 1, 'new')).toBe('new');
    await expectHits(reader, [2], 'old');
  });

  test('delivers it though the process that took it on is killed too', async () => {
    const { options, die, rows } = await prepare();
    const [reader, committer, relay] = await Promise.all([
      fleet.start({ app: 'shop' }),
      fleet.start(options),
      fleet.start(options),
    ]);
    await warm(reader, [1]);
    const thaw = await reader.freeze('paused');

    // A relay can now claim the row, but the log refuses it.
    await fleet.organization.query('alter table log add constraint closed check (false)');
    await die(committer, 1, 'after the commit');
    await eventually(async () => expect(await rows()).toEqual([{ claimed: true }]));
    await relay.kill();
    await fleet.organization.query('alter table log drop constraint closed');

    await Promise.all([thaw(), fleet.start(options)]);
    await eventually(async () => expect(await rows()).toEqual([]));
    expect(await reader.call('read', 1, 'new')).toBe('new');
  });

  describeWithRedis('where the killed process was the only one', () => {
    test('its successor delivers the commit before its first read', async () => {
      const { options, die } = await prepare();
      const { url: redis } = await fleet.redis();
      const only = await fleet.start({ ...options, redis });
      await warm(only, [1, 2]);

      await die(only, 1, 'after the commit');
      const successor = await fleet.start({ ...options, redis });

      expect(await successor.call('read', 1, 'new')).toBe('new');
      await expectHits(successor, [2], 'old');
    });
  });
});
