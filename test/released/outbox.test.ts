import { expect, test } from '@jest/globals';
import { queryAt } from '../faults/fleet.js';
import { eventually } from '../support/organization.js';
import { describeWithRelease, useVersions } from './versions.js';

describeWithRelease('the release on a migrated outbox', () => {
  const fleet = useVersions()();

  test('delivers the rows that this version wrote, from the SDK and from SQL, and writes its own', async () => {
    const main = await fleet.start('main');
    for (const id of [1, 2, 3, 4, 5]) await main.user(id, 'old');
    await main.closeInTransactions([
      [fleet.registry, 1],
      [fleet.outbox, 2],
    ]);
    const released = await fleet.start('released');
    // Nothing wakes it for these.
    await queryAt(fleet.registry, `select keytracker.invalidate('User', 3)`);
    await queryAt(fleet.outbox, `select keytracker.invalidate('User', 4)`);

    for (const url of [fleet.registry, fleet.outbox]) {
      await eventually(async () => expect(await queryAt(url, 'select from keytracker.outbox')).toEqual([]));
    }
    const values = await Promise.all([1, 2, 3, 4, 5].map((id) => released.user(id, 'new')));
    expect(values).toEqual(['new', 'new', 'new', 'new', 'old']);

    await released.closeInTransactions([[fleet.outbox, 5]]);
    const restarted = await fleet.start('main');
    expect([await restarted.user(4, 'newer'), await restarted.user(5, 'newer')]).toEqual(['new', 'newer']);
  });
});
