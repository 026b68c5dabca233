import { expect, test } from '@jest/globals';
import { eventually } from '../support/organization.js';
import { describeWithRedis } from '../support/redis-server.js';
import { expectHits, range, useFleet, warm } from './fleet.js';

const fleet = useFleet();
const { organization } = fleet;

/** Copies the rows of the tables that `condition` picks. The function that comes back puts them in place again. */
async function dump(condition = 'true') {
  const found = await organization.query(`select relname from pg_class
    where relnamespace = current_schema()::regnamespace and relkind = 'r' and ${condition}`);
  const tables = found.map(({ relname }) => relname as string);
  await organization.query(tables.map((table) => `create table dumped_${table} as table ${table}`).join(';'));
  const refills = tables.map((table) => `insert into ${table} overriding system value table dumped_${table}`);
  // As a replica, so that no trigger fires: pg_restore --disable-triggers.
  const script = `set session_replication_role = replica; truncate ${tables.join()}; ${refills.join(';')}`;
  // It may be chosen as the victim of a deadlock with a running app.
  return () => eventually(() => organization.query(script));
}

test.each([
  ['the same lease', '3s'],
  ['a shorter lease', '300ms'],
])('a schema that is dropped, and made again by an app with %s, waits for a paused member', async (_, lease) => {
  const [writer, reader] = [fleet.spawn(), await fleet.start({ lease: '3s' })];
  // Loaded beforehand, so that the reader's lease is still running when the writer is done.
  await writer.call('warnings');
  await warm(reader, [1]);

  const thaw = await reader.freeze('paused', ['read', 1, 'new']);
  await eventually(() => organization.query(`drop schema ${organization.schema} cascade`));
  await fleet.open(writer, { lease });
  await writer.call('invalidate', [1]);

  expect(await thaw()).toBe('new');
  await warm(reader, [1], 'new');
});

test('running apps make a dropped schema again, and trust nothing from before', async () => {
  const [reader, writer] = await Promise.all([fleet.start(), fleet.start()]);
  await warm(reader, [1, 2]);

  await eventually(() => organization.query(`drop schema ${organization.schema} cascade`));
  await eventually(() => writer.call('invalidate', [1]));

  expect(await reader.call('readMany', [1, 2], 'new')).toEqual(['new', 'new']);
  await warm(reader, [1], 'new');
  await eventually(async () => expect(await organization.count('catalog')).toBe(1));
});

test.each([
  ['the same lease', '3s'],
  ['a shorter lease', '300ms'],
])('rows restored from a time of %s still wait for a paused member that they do not list', async (_, lease) => {
  const writer = await fleet.start({ lease });
  const restore = await dump();
  const reader = await fleet.start({ lease: '3s' });
  await warm(reader, [1]);

  const thaw = await reader.freeze('paused', ['read', 1, 'new']);
  await restore();
  await eventually(() => writer.call('invalidate', [1]));

  expect(await thaw()).toBe('new');
});

describeWithRedis('while Redis keeps its entries', () => {
  test.each([
    ['every table', 'true'],
    ['the logged tables', `relpersistence = 'p'`],
  ])('older rows restored into %s, with no restart, revive nothing', async (_, condition) => {
    const server = await fleet.redis();
    const first = await fleet.start({ redis: server.url });
    const restore = await dump(condition);
    await warm(first, [1]);
    await server.snapshot();
    await first.call('invalidate', [1]);
    // Nobody is left who knows how far the log had come.
    await first.kill();

    await restore();
    // In case a sweep has removed the dead entry.
    await server.restart();
    expect(await server.call('dbsize')).toBe(1);
    const [second, third] = await Promise.all([fleet.start({ redis: server.url }), fleet.start({ redis: server.url })]);

    expect(await second.call('get', '/users/1')).toBeUndefined();
    await second.call('invalidate', range(100, 10));
    await warm(second, [2]);
    await expectHits(third, [2], 'old');
    expect(await third.call('read', 1, 'new')).toBe('new');
  });
});

test('a member that has seen more of the log than the registry has makes it begin anew', async () => {
  const reader = await fleet.start();
  await reader.call('invalidate', range(100, 10));
  await warm(reader, [1]);
  const epoch = async () => (await organization.query('select current_epoch() as id'))[0].id;
  const before = await epoch();

  // What a machine that was put back to a snapshot of its memory and disk looks like.
  await organization.query('update head set position = 0; delete from log');
  await eventually(async () => expect([before, null]).not.toContain(await epoch()));

  await warm(reader, [2]);
  expect(await reader.call('read', 1, 'new')).toBe('new');
});
