import { expect, test } from '@jest/globals';
import { RegistryUnavailableError } from 'keytracker';
import { useCli } from '../cli/harness.js';
import { queryAt, useFleet, warm } from '../faults/fleet.js';
import { Book, eventually } from '../support/organization.js';
import { createDatabase } from '../support/postgres.js';

const fleet = useFleet();
const { organization } = fleet;
const cli = useCli(organization);
const CAUSE = /has lost parts of schema.*ORM.*keytracker repair/;

/** As MikroORM's schema update does. It may be the victim of a deadlock with a running app. */
async function dropTables() {
  const [{ names }] = await organization.query(
    `select string_agg(tablename, ',') as names from pg_tables where schemaname = current_schema()`,
  );
  await eventually(() => organization.query(`drop table ${names} cascade`));
}

test('with the tables gone and the functions left, everybody names the cause, and repair mends it', async () => {
  const running = await organization.open({ lease: '3s' });
  await running.set('k', 'old');
  expect(await running.get('k')).toBe('old');
  await dropTables();

  const late = await organization.open({ app: 'shop', migrate: false });
  expect(await late.getOrSet('k', () => 'origin')).toBe('origin');
  const failure = await running.invalidate(Book(1)).catch((error) => error);
  expect(failure).toBeInstanceOf(RegistryUnavailableError);
  expect(failure.message).toMatch(CAUSE);
  expect(organization.warnings.find((warning) => warning.includes('(shop)'))).toMatch(CAUSE);
  await expect(organization.open({ requireRegistry: true })).rejects.toThrow(CAUSE);
  const error = { code: 'configuration', message: expect.stringMatching(CAUSE) };
  expect(await cli.json('migrate')).toEqual({ code: 1, error });

  expect(await cli.run('repair')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/new epoch.*rules were lost/s),
  });

  // It waits out the old epoch's lease, under which a write would be lost with that epoch.
  await late.invalidate(Book(2));
  for (const cache of [running, late]) {
    const storeAndRead = async () => [await cache.set('other', 1), await cache.get('other')];
    await eventually(async () => expect(await cache.run(storeAndRead)).toEqual([true, 1]));
  }
  expect(await running.get('k')).toBeUndefined();
  expect(await cli.json('repair')).toEqual({ code: 0, dropped: [] });
  await eventually(async () => expect(await running.get('other')).toBe(1));
});

test("repair keeps schedules and outbox rows, and leaves what is the user's", async () => {
  const cache = await organization.open();
  await cache.invalidate(Book(1), { at: new Date(2100, 0) });
  await cache.close();
  await organization.query(`select invalidate('Book', 2);
    create table mine as select 1 as one;
    create function confirm(integer) returns integer language sql as 'select 7';
    create view my_log as table log;
    drop table migrations, members`);

  expect((await cli.json('repair')).error.message).toMatch(/other objects depend/);
  await organization.query('drop view my_log');
  expect(await cli.json('repair')).toEqual({ code: 0, dropped: ['migrations', 'members'] });

  expect(await organization.query('select confirm(one) from mine')).toEqual([{ confirm: 7 }]);
  expect([await organization.count('schedules'), await organization.count('outbox')]).toEqual([1, 1]);
});

test("a table of the user's under a name of ours is never dropped", async () => {
  await (await organization.open()).close();
  await organization.query('drop table reports; create table reports as select 1 as mine');
  const cache = await organization.open();
  expect(await cache.set('k', 1)).toBe(true);
  expect(organization.warnings).toEqual([expect.stringMatching(CAUSE)]);

  expect((await cli.json('repair')).error.message).toMatch(/"reports" already exists/);
  expect(await organization.query('table reports')).toEqual([{ mine: 1 }]);
});

test('after a repair, an invalidation waits for a paused process that has lost its listener', async () => {
  const [reader, writer] = [await fleet.start({ lease: '8s' }), fleet.spawn()];
  await writer.call('warnings');
  await warm(reader, [1]);
  const thaw = await reader.freeze('paused', ['read', 1, 'new']);
  await organization.query(`select pg_terminate_backend(pid) from pg_stat_activity
    where application_name = 'keytracker ' || replace(subject_id(current_schema())::text, '-', '') || ' 8000'`);
  const [{ end }] = await organization.query('select epoch_ms(expires_at) as end from members');
  await organization.query('drop table members');

  expect((await cli.run('repair')).code).toBe(0);
  await fleet.open(writer, { lease: 300 });
  await writer.call('invalidate', [1]);

  expect(await fleet.now()).toBeGreaterThan(end);
  expect(await thaw()).toBe('new');
});

test("an app's outbox is repaired on its own", async () => {
  const outbox = await createDatabase();
  await (await organization.open({ outbox })).close();
  const { schema } = organization;
  await queryAt(
    outbox,
    `drop table ${['outbox', 'outbox_identity', 'outbox_migrations'].map((t) => `${schema}.${t}`)}`,
  );
  const cache = await organization.open({ outbox });
  await cache.set('k', 1, { trackers: [Book(1)] });
  expect(await cache.get('k')).toBe(1);
  await eventually(() => expect(organization.warnings[0]).toMatch(/The outbox at .*keytracker repair --outbox/));

  expect((await cli.run('repair', '--outbox', '--registry', outbox)).stdout).toMatch(/were lost.*invalidate --keys/);

  await queryAt(outbox, `select ${schema}.invalidate('Book', 1)`);
  await eventually(async () => expect(await cache.has('k')).toBe(false));
});

test("with the tables emptied by a test's clean-up, the cause is named too, and repair mends it", async () => {
  const running = await organization.open();
  await eventually(() => organization.query('truncate head, outbox_identity'));
  await expect(running.invalidate(Book(1))).rejects.toThrow(CAUSE);
  await running.close();
  expect(await cli.json('repair')).toEqual({ code: 0, dropped: ['the row of head', 'the row of outbox_identity'] });
  expect(await (await organization.open({ requireRegistry: true })).set('k', 1)).toBe(true);
});
