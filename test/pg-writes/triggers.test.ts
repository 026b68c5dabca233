import { expect, test } from '@jest/globals';
import { tagsOfChanges } from '../../libs/pg/src/delivery/changes.js';
import { spellValue } from '../../libs/pg/src/tags/key-values.js';
import { AppDatabase } from '../../libs/pg/src/triggers/app-database.js';
import { installScript } from '../../libs/pg/src/triggers/script.js';
import { survey } from '../../libs/pg/src/triggers/survey.js';
import { uniqueSchema } from '../support/postgres.js';
import { PEOPLE, useShop } from './harness.js';

const shop = useShop();
const email = (text: string) => `shop.people(email=${spellValue('text', text)})`;

/** What the statement invalidates. */
async function tagsOf(statement: string, values?: unknown[]) {
  await shop.sql('delete from keytracker_sql.changes');
  await shop.sql(statement, values);
  const rows = await shop.sql('select source, keys from keytracker_sql.changes');
  const changes = rows.map(({ source, keys }) => [source, keys && [keys]] as const);
  return [...new Set(tagsOfChanges('shop', changes))].sort();
}

async function states() {
  const database = new AppDatabase(shop.url, 'url', { app: 'test', timeout: 15_000 });
  const tables = await survey(database, undefined).finally(() => database.close());
  return Object.fromEntries(
    tables.map(({ table, state, reported }) => [
      table,
      'keys' in reported ? `${state} ${reported.keys.map(([column]) => column).join()}` : state,
    ]),
  );
}

test('every kind of write reports the old and new values of its keys', async () => {
  await shop.sql(`${PEOPLE};
    create table pets (id int primary key, owner int references people on delete cascade); insert into pets values (5, 2);
    create schema audit; create table audit."no keys; ""%s'" (note text);
    ${installScript()}`);
  const any = 'shop.people(*)';
  expect(await tagsOf(`update people set id = 3 where id = 1`)).toEqual([
    any,
    email('a@example.com'),
    'shop.people(id=1)',
    'shop.people(id=3)',
  ]);
  expect(await tagsOf(`update people set name = '' where id = 99`)).toEqual([]);
  expect(await tagsOf(`begin; delete from people; rollback`)).toEqual([]);
  expect(await tagsOf(`insert into people values (3, 'c') on conflict (id) do update set email = 'c'`)).toEqual(
    [any, email('a@example.com'), email('c'), 'shop.people(id=3)'].sort(),
  );
  expect(await tagsOf(`delete from people where id = 2`)).toEqual(
    expect.arrayContaining(['shop.people(id=2)', 'shop.pets(*)', 'shop.pets(id=5)', 'shop.pets(owner=2)']),
  );
  expect(await tagsOf(`insert into pets values (6, null)`)).toEqual(['shop.pets(*)', 'shop.pets(id=6)']);
  expect(await tagsOf(`merge into pets using (select 6 n) s on id = n when matched then delete`)).toHaveLength(2);
  expect(await tagsOf(`insert into pets select generate_series(1, 200)`)).toHaveLength(201);
  expect(await tagsOf(`insert into pets select generate_series(201, 401)`)).toEqual(['shop.pets()']);
  expect(await tagsOf(`truncate people cascade`)).toEqual(['shop.people()', 'shop.pets()']);
  expect(await tagsOf(`insert into audit."no keys; ""%s'" values ('')`)).toEqual(['shop.audit.no_keys____s_(*)']);
  expect(await tagsOf(`set session_replication_role = replica; insert into pets values (1)`)).toHaveLength(2);
});

test('values that Postgres finds equal have one tag', async () => {
  await shop.sql(`create table t (n numeric unique, u uuid unique, s varchar unique); ${installScript()}`);
  const uuid = 'A0EEBC999C0B4EF8BB6D6BB9BD380A11';
  const long = `${'😀'.repeat(150)}\ud800${'é'.repeat(300)}`;
  expect(await tagsOf('insert into t values ($1, $2, $3)', ['-1.500', uuid, long])).toEqual([
    'shop.t(*)',
    `shop.t(n=${spellValue('number', '-01.5')})`,
    `shop.t(s=${spellValue('text', long)})`,
    `shop.t(u=${spellValue('uuid', uuid)})`,
  ]);
  expect(['-0.0', '+.50', '010', '7.', '1e3', ' 1', '.'].map((text) => spellValue('number', text))).toEqual([
    ...['0', '0.5', '10', '7'],
    ...[undefined, undefined, undefined],
  ]);
  expect(await tagsOf(`insert into t values ('NaN')`)).toEqual(['shop.t()']);
});

test('partitions and children report as their root, and some tables cannot be covered', async () => {
  await shop.sql(`
    create table events (id int primary key) partition by range (id);
    create table early partition of events for values from (0) to (10);
    create table late partition of events default;
    create table animals (id int primary key); create table cats (lives int unique) inherits (animals);
    create table a (); create table b (); create table both_parents () inherits (a, b);
    create collation loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
    create table kinds (id int unique, f float8 unique, c char(3) unique, l text collate loose unique, plain int);
    ${installScript()}`);
  expect(await tagsOf('insert into early values (1)')).toEqual(['shop.events(*)', 'shop.events(id=1)']);
  expect(await tagsOf('update events set id = 11')).toEqual([
    'shop.events(*)',
    'shop.events(id=1)',
    'shop.events(id=11)',
  ]);
  expect(await tagsOf('insert into cats values (1, 9)')).toEqual(['shop.animals(*)', 'shop.animals(id=1)']);
  expect(await tagsOf('delete from animals')).toEqual(['shop.animals(*)', 'shop.animals(id=1)']);
  const covered = {
    events: 'covered id',
    animals: 'covered id',
    kinds: 'covered id',
    a: 'impossible',
    b: 'impossible',
  };
  expect(await states()).toEqual(covered);

  await shop.sql(`
    create table before_all partition of events for values from (-10) to (0);
    alter table cats enable trigger all; create index on kinds (plain)`);
  expect(await states()).toEqual({ ...covered, events: 'missing', animals: 'missing', kinds: 'outdated id' });
  await shop.sql('select keytracker_sql.install()');
  expect(await states()).toEqual({ ...covered, kinds: 'covered id,plain' });
});

test("no change of the schema is blocked, or fails the app's writes", async () => {
  const role = uniqueSchema();
  await shop.sql(`${PEOPLE}; create role ${role}; grant all on people to ${role}; ${installScript()}`);
  const write = `update people set name = 'x' where id::text = '1'`;
  expect(await tagsOf(`set role ${role}; ${write}; reset role`)).toContain('shop.people(id=1)');
  await shop.sql('alter table people alter id type text');
  expect(await tagsOf(write)).toContain('shop.people(id=1)');
  expect(await states()).toEqual({ people: 'outdated email' });
  await shop.sql('alter table people rename email to address');
  expect(await tagsOf(write)).toEqual(['shop.people()']);
  await shop.sql('alter table people drop address');
  expect(await tagsOf(write)).toEqual(['shop.people()']);
  await shop.sql('drop table keytracker_sql.changes');
  expect(await shop.sql(`${write} returning name`)).toEqual([{ name: 'x' }]);
});
