import { inspect } from 'node:util';
import { describe, expect, test } from '@jest/globals';
import { ConfigurationError, createKeyTracker, RegistryUnavailableError } from 'keytracker';
import pg from 'pg';
import { Book, eventually, useOrganization, User, Users } from '../support/organization.js';
import { freePort } from '../support/ports.js';
import { registryUrl } from '../support/postgres.js';

const organization = useOrganization();
const PASSWORD = 'hunter2-very-secret';
const urlWith = (parts) => Object.assign(new URL(registryUrl()), parts).href;
const failureOf = (promise) =>
  promise.then(
    () => expect('a rejection').toBe('success'),
    (error) => error,
  );

describe('start-up names the cause, and never the password', () => {
  test('a missing URL', async () => {
    expect(process.env.KEYTRACKER_URL).toBeUndefined();
    await expect(createKeyTracker({ app: 'books' })).rejects.toThrow(/No registry URL.*KEYTRACKER_URL/);
  });

  test.each([
    ['a wrong password', () => urlWith({ password: PASSWORD }), /password authentication failed/],
    ['a missing database', () => urlWith({ pathname: 'nowhere' }), /database "nowhere" does not exist/],
    ['another scheme', () => `redis://:${PASSWORD}@127.0.0.1`, /starts with postgres:\/\//],
    ['an unescaped password', () => `postgres://127.0.0.1:1/${PASSWORD}@127.0.0.1/db`, /percent-encoded/],
    ['a broken URL', () => `postgres://me:${PASSWORD}@127.0.0.1:port/db`, /not a valid URL/],
  ])('%s', async (_, url, message) => {
    const error = await failureOf(organization.open({ registry: url() }));
    expect(error).toBeInstanceOf(ConfigurationError);
    expect(error.message).toMatch(message);
    expect(inspect(error, { depth: 10, showHidden: true })).not.toContain(PASSWORD);
  });

  test('an unreachable host, which is an error only with requireRegistry', async () => {
    const port = await freePort();
    const registry = urlWith({ port, password: PASSWORD });
    const cause = new RegExp(`127.0.0.1:${port}.*refused`);
    await expect(organization.open({ registry, requireRegistry: true })).rejects.toThrow(cause);
    const cache = await organization.open({ registry });
    expect([await cache.getOrSet('k', () => 1), await cache.getOrSet('k', () => 2)]).toEqual([1, 2]);
    const error = await failureOf(cache.invalidate(Book(1)));
    expect(error).toBeInstanceOf(RegistryUnavailableError);
    expect(organization.warnings[0]).toMatch(cause);
    expect(inspect([error, organization.warnings], { depth: 10 })).not.toContain(PASSWORD);
  });

  test('a wrong option', async () => {
    await expect(organization.open({ app: '' })).rejects.toThrow(/app must be/);
    await expect(organization.open({ leese: 5 })).rejects.toThrow(/unknown option 'leese'/);
    await expect(organization.open({ stores: ['redis://x'] })).rejects.toThrow(/stores must be/);
    await expect(organization.open({ policies: [{ keys: 'a', ttl: 'x' }] })).rejects.toThrow(/policies\[0\]: ttl/);
  });
});

describe('the schema', () => {
  test('migrate: false only checks it, and a newer one is accepted', async () => {
    await expect(organization.open({ migrate: false })).rejects.toThrow(/lacks migrations.*0001-log/);
    expect(await organization.query('select from pg_namespace where nspname = $1', [organization.schema])).toEqual([]);
    await organization.open();
    await organization.query(`insert into migrations values ('9999-future', '2100-01-01')`);
    for (const migrate of [true, false]) expect(await (await organization.open({ migrate })).set('k', 1)).toBe(true);
  });

  test('may have any name', async () => {
    organization.schema = `My "odd" $$ ${organization.schema}`;
    const [cache, other] = [await organization.open({ lease: '1h', pollInterval: '10m' }), await organization.open()];
    await cache.set('k', 1, { trackers: [Book(1)] });
    expect(await cache.keys(Book(1))).toHaveLength(1);
    await other.invalidate(Book(1));
    expect(await cache.has('k')).toBe(false);
  });

  test('holds the catalog of the trackers that an app runs', async () => {
    for (let n = 0; n < 2; n++) await organization.open({ trackers: { User, Users } });
    expect(await organization.query('select app, name, params, keys from catalog order by name')).toEqual([
      { app: 'books', name: 'User', params: [{ name: 'id', type: 'int' }], keys: null },
      { app: 'books', name: 'Users', params: [], keys: ['/users/*'] },
    ]);
  });
});

test("a user's pool is used, even of one connection, and left open", async () => {
  const pool = new pg.Pool({ connectionString: registryUrl(), max: 1 });
  const cache = await organization.open({ registry: pool });
  await cache.set('k', 1, { trackers: [Book(1)] });
  await cache.invalidate(Book(1));
  expect(await cache.has('k')).toBe(false);
  await cache.close();
  expect((await pool.query('select 1 as one')).rows).toEqual([{ one: 1 }]);
  await pool.end();
});

describe('keys()', () => {
  test('lists each key once, across apps, whole or in pages', async () => {
    const [cache, shop] = [await organization.open(), await organization.open({ app: 'shop' })];
    const entries = Array.from({ length: 1300 }, (_, n) => ({ key: `k${n % 650}`, value: n, variant: { n } }));
    for (const client of [cache, shop]) await client.setMany(entries, { trackers: [Book(1)] });
    await shop.close();
    const whole = await cache.keys(Book(1));
    expect(whole).toHaveLength(1300);
    const paged = [];
    for (let page = 0; page < 14; page++)
      paged.push(...(await cache.keys(Book(1), { limit: 100, after: paged.at(-1) })));
    const names = (keys) => keys.map(({ app, key }) => `${app} ${key}`).sort();
    expect(names(paged)).toEqual(names(whole));
  });

  test('leaves out what is expired or invalidated, before any sweep', async () => {
    const shop = await organization.open({ app: 'shop' });
    const keys = ['kept', 'deleted', 'matched', 'tracked', 'expired'];
    for (const [id, key] of keys.entries())
      await shop.set(key, 1, { trackers: [Book(id), User(7)], ttl: key === 'expired' ? 100 : '1h' });
    await shop.close();
    const cache = await organization.open();
    await cache.invalidateKeys('match*');
    await cache.delete('kept');
    await cache.invalidate(Book(3));
    await (await organization.open({ app: 'shop' })).delete('deleted');
    await eventually(async () => expect(await cache.keys(User(7))).toEqual([{ app: 'shop', key: 'kept' }]));
  });
});
