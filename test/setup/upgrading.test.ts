import { expect, test } from '@jest/globals';
import { MIGRATIONS } from '../../libs/registry/src/operations/migration-script.js';
import { migrationScript, Operations } from '@keytracker/operations';
import pg from 'pg';
import { Book, eventually, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { grantAsDocumented } from './roles.js';

const organization = useOrganization();
const LATER = MIGRATIONS.registry.flatMap(({ scripts }, set) => Object.keys(scripts).slice(set === 0 ? 1 : 8));

/** The schema as the first release made it. */
async function makeReleasedSchema() {
  const later = new RegExp(`\n-- (${LATER.join('|')})\n.*?end \\$step\\$;\n`, 'gs');
  await organization.query(migrationScript(organization.schema, 'registry').replace(later, ''));
  expect([await organization.count('migrations'), await organization.count('outbox_migrations')]).toEqual([8, 1]);
}

async function operate<T>(work: (operations: Operations) => Promise<T>, registry = registryUrl()) {
  const operations = new Operations({ registry, schema: organization.schema, actor: 'test' });
  return work(operations).finally(() => operations.close());
}

/** As a careful DBA has it, so that only what is granted can be run. */
const revokeExecute = () =>
  organization.query(`revoke execute on all functions in schema ${organization.schema} from public`);

test.each([
  ['migrate: false', false],
  ['a role that may not change the schema', true],
])('with %s, a client runs on the released schema and warns once', async (_, migrate) => {
  await makeReleasedSchema();
  await revokeExecute();
  const registry = await grantAsDocumented(organization);
  const options = { registry, migrate, requireRegistry: true, lease: '6s' };
  const [cache, other] = [await organization.open(options), await organization.open(options)];

  for (const client of [cache, other]) await client.set('k', 'old', { trackers: [Book(1)] });
  expect(await cache.get('k')).toBe('old');
  for (const soft of [true, true, false]) await other.invalidate(Book(1), { soft });
  expect(await cache.get('k')).toBeUndefined();
  expect(await operate((operations) => operations.status(), registry)).toMatchObject({ apps: [{ name: 'books' }] });
  await expect(operate((operations) => operations.migrate(), registry)).rejects.toThrow(
    /refused access: permission denied/,
  );

  expect(await operate((operations) => operations.migrate())).toEqual({ applied: LATER });
  await revokeExecute();
  // Without a restart.
  await cache.set('copy', 'old');
  await eventually(async () => {
    await other.set('copy', 'new');
    expect(await cache.get('copy')).toBeUndefined();
  });
  const warning = expect.stringMatching(/lacks migrations.*0009-soft-moves.*Run keytracker migrate/);
  expect(organization.warnings).toEqual([warning, warning]);
});

test('a migration does not hold the apps up behind a backup', async () => {
  await makeReleasedSchema();
  const backup = new pg.Client(registryUrl());
  await backup.connect();
  try {
    await backup.query(`begin; lock table ${organization.schema}.log in access share mode`);
    const cache = await organization.open({ requireRegistry: true });
    expect(await cache.set('k', 1)).toBe(true);
    expect(organization.warnings).toEqual([expect.stringMatching(/lock timeout.*Run keytracker migrate/)]);
  } finally {
    await backup.end();
  }
  await organization.open();
  expect(await organization.count(`migrations where name = '0009-soft-moves'`)).toBe(1);
});

test('the documented grants are enough, where nobody else may run functions', async () => {
  await operate((operations) => operations.migrate());
  await revokeExecute();
  const registry = await grantAsDocumented(organization);
  const cache = await organization.open({ registry, migrate: false, trackers: [Book], sweepInterval: 20, lease: '3s' });
  expect(await cache.set('k', 1, { trackers: [Book(1)] })).toBe(true);
  expect(await cache.keys(Book(1))).toHaveLength(1);
  await organization.query(`set role ${organization.schema}_billing; select delivered(invalidate('Book', 1))`);
  await eventually(async () => {
    const counts = await Promise.all(['entries', 'outbox', 'overwrites'].map((table) => organization.count(table)));
    expect(counts).toEqual([0, 0, 1]);
  });
  expect(organization.warnings).toEqual([]);
});

test("a role that may only invalidate cannot read or announce an app's overwritten keys", async () => {
  await operate((operations) => operations.migrate());
  await grantAsDocumented(organization);
  const as = (role, call) => organization.query(`set role ${organization.schema}_${role}; select ${call}`);
  for (const call of [`read_overwrites('books', null, 0)`, `add_overwrites('books', gen_random_uuid(), '[]')`]) {
    await expect(as('billing', call)).rejects.toThrow('only the role of an app');
    await as('apps', call);
  }
});

test('under a publication the history is pruned, and the released schema says that it is not', async () => {
  await makeReleasedSchema();
  const { schema } = organization;
  // For all tables, it would reach into the other tests of this database.
  const tables = await organization.query(`select string_agg(relname, ',') as names from pg_class
    where relnamespace = current_schema()::regnamespace and relkind = 'r' and relpersistence = 'p'`);
  await organization.query(`create publication ${schema} for table ${tables[0].names}`);
  const old = await organization.open({ migrate: false });
  await old.invalidate(Book(1));
  await eventually(() => expect(organization.warnings[1]).toMatch(/cannot be pruned.*replica identity.*migrate/));
  await old.close();

  await organization.query(`insert into history select 0, 0, kind, subject, subject_id, app, qualifiers, reason, actor,
    at - interval '40 days' from history`);
  await organization.open();
  await eventually(async () => expect(await organization.count('history')).toBe(1));
  const unidentified = `pg_class c where relnamespace = current_schema()::regnamespace and relkind = 'r'
    and relreplident = 'd' and not exists (select from pg_index where indrelid = c.oid and indisprimary)`;
  expect(await organization.count(unidentified)).toBe(0);
  await organization.query(`drop publication ${schema}`);
});
