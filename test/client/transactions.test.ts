import { afterEach, describe, expect, test } from '@jest/globals';
import { ConfigurationError, DeliveryTimeoutError, param, tracker } from 'keytracker';
import { CamelCasePlugin, Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { Book, eventually, present, useOrganization } from '../support/organization.js';
import { createDatabase, registryUrl } from '../support/postgres.js';

const organization = useOrganization();
const connections: { end(): Promise<void> }[] = [];
afterEach(async () => void (await Promise.all(connections.splice(0).map((connection) => connection.end()))));

async function connect(url) {
  const client = new pg.Client(url);
  await client.connect();
  connections.push(client);
  return client;
}

let appDatabase: Promise<string> | undefined;

describe.each(["the registry's database", "the app's own database"])('in %s', (where) => {
  async function setUp() {
    const url = where.includes('own') ? await (appDatabase ??= createDatabase()) : registryUrl();
    const cache = await organization.open({ trackers: { Book }, outbox: where.includes('own') ? url : undefined });
    const reader = await organization.open({ app: 'shop' });
    for (const id of [1, 2]) await reader.set(`book${id}`, id, { trackers: [Book(id)] });
    return { url, cache, client: await connect(url), left: () => present(reader, ['book1', 'book2']) };
  }

  test('nothing happens before the commit, nobody is held up, and delivered() waits for it', async () => {
    const { cache, client, left } = await setUp();
    await client.query('begin');
    const receipt = await cache.invalidate(Book(1), { transaction: client });
    await expect(receipt.delivered({ timeout: 50 })).rejects.toThrow(DeliveryTimeoutError);
    await cache.invalidate([Book(2), Book(3)]);
    expect(await left()).toEqual(['book1']);
    const delivered = receipt.delivered();
    await client.query('commit');
    expect(await delivered).toBe(true);
    expect(await left()).toEqual([]);
  });

  test('a Kysely transaction: a rollback invalidates nothing, and a commit is delivered unasked', async () => {
    const { url, cache, left } = await setUp();
    const dialect = new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) });
    const db = new Kysely({ dialect, plugins: [new CamelCasePlugin()] });
    connections.push({ end: () => db.destroy() });
    let receipt;
    const failing = db.transaction().execute(async (transaction) => {
      receipt = await cache.invalidate(Book(1), { transaction });
      throw new Error('rolled back');
    });
    await expect(failing).rejects.toThrow('rolled back');
    expect(await receipt.delivered()).toBe(false);
    await db.transaction().execute((transaction) => cache.invalidateKeys('book2*', { transaction }));
    await eventually(async () => expect(await left()).toEqual(['book1']));
  });

  test('a transaction that commits late is not skipped', async () => {
    const { url, cache, client, left } = await setUp();
    await client.query('begin');
    await cache.invalidate(Book(1), { transaction: client });
    await (await cache.invalidate(Book(2), { transaction: await connect(url) })).delivered();
    await client.query('commit');
    await eventually(async () => expect(await left()).toEqual([]));
  });

  test('a schedule is stored on commit', async () => {
    const { cache, client } = await setUp();
    const receipt = await cache.invalidate(Book(1), { transaction: client, at: new Date(2100, 0) });
    await receipt.delivered();
    expect(await cache.schedules()).toMatchObject([{ id: receipt.scheduleId, targets: ['Book(1)'] }]);
  });

  test('SQL: a call in any spelling, and a trigger', async () => {
    const { client, left } = await setUp();
    const { schema } = organization;
    await client.query(`begin; select ${schema}.invalidate('Book', '2'); rollback`);
    const [{ id }] = (await client.query(`select ${schema}.invalidate('Book', '001') as id`)).rows;
    await eventually(async () =>
      expect((await client.query(`select ${schema}.delivered($1)`, [id])).rows[0].delivered).toBe(true),
    );
    expect(await left()).toEqual(['book2']);
    await client.query(`
      create table ${schema}.books (id integer);
      create function ${schema}.changed() returns trigger language plpgsql as
        $$ begin perform ${schema}.invalidate('Book', new.id); return null; end $$;
      create trigger changed after insert on ${schema}.books for each row execute function ${schema}.changed();
      insert into ${schema}.books values (2)`);
    await eventually(async () => expect(await left()).toEqual([]));
  });
});

test('SQL: trackers with no arguments, with several, and those that the catalog lacks', async () => {
  const All = tracker('All');
  const Shelf = tracker('Shelf', { params: ['name', param.uuid('id')] });
  const uuid = 'c0ffee00-0000-4000-8000-00000000abcd';
  const cache = await organization.open();
  await cache.set('all', 1, { trackers: [All()] });
  await cache.set('shelf', 1, { trackers: [Shelf('a, "b"', uuid)] });
  await organization.query(`select invalidate('All'), invalidate('Shelf', $1, $2)`, ['a, "b"', uuid.toUpperCase()]);
  await eventually(async () => expect(await present(cache, ['all', 'shelf'])).toEqual([]));
});

test.each([
  [`'Book', 'seven'`, /Book takes \(id int\); got \["seven"\]/],
  [`'Book'`, /Book takes \(id int\)/],
  [`'Book', null`, /argument of tracker Book is null/],
  [`'Book(7)'`, /not a tracker's name/],
  [`'Other', repeat('x', 1025)`, /1 KiB/],
])('SQL: invalidate(%s) is refused', async (args, message) => {
  await organization.open({ trackers: [Book] });
  await expect(organization.query(`select invalidate(${args})`)).rejects.toThrow(message);
});

test('a transaction in a database that this client does not relay is refused', async () => {
  const url = await (appDatabase ??= createDatabase());
  const cache = await organization.open();
  const transaction = await connect(url);
  await expect(cache.invalidate(Book(1), { transaction })).rejects.toThrow(/has no outbox.*outbox option/);
  await (await organization.open({ outbox: url })).close();
  await expect(cache.invalidate(Book(1), { transaction })).rejects.toThrow(ConfigurationError);
  await expect(cache.invalidate(Book(1), { transaction: {} })).rejects.toThrow(/Kysely transaction or a pg client/);
});
