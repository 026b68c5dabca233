import { expect, jest, test } from '@jest/globals';
import { customStore, memoryStore } from 'keytracker';
import { keyvStore } from 'keytracker/keyv';
import { Book, eventually, useOrganization, User } from '../support/organization.js';

const organization = useOrganization();
const listed = async () => (await organization.query('select key from entries order by key')).map(({ key }) => key);

test('every kind of invalidation removes its entries from a shared store and from the registry', async () => {
  const stored = new Map();
  const cache = await organization.open({ stores: [keyvStore(stored)], sweepInterval: 20 });
  const many = (prefix) => Array.from({ length: 450 }, (_, n) => ({ key: `${prefix}${n}`, value: n }));
  await cache.setMany(many('tracked'), { trackers: [Book(1)] });
  await cache.setMany(many(`/matched/${'long'.repeat(20)}`));
  await cache.setMany(['deleted', 'site.css', 'kept', 'soft'].map((key) => ({ key, value: { promo: 'summer' } })));
  await cache.set('winter', { promo: 'winter' });
  await cache.getOrSet('page', () => cache.get('site.css'));
  await cache.getOrSet('kept page', () => cache.get('kept'));
  await cache.setMany(
    [
      { key: 'member1', value: 1 },
      { key: 'member2', value: 1 },
    ],
    { cohort: true },
  );
  await eventually(async () => expect(await listed()).toHaveLength(909));

  await Book(1).invalidate();
  await cache.invalidateKeys('/matched/*');
  await cache.delete(['deleted', 'member1']);
  await cache.invalidateKeys('*', { value: { promo: 'winter' } });
  await cache.invalidateKeys('*.css', { mode: 'reference' });
  await cache.invalidateKeys('soft', { soft: true });
  await eventually(async () => expect(await listed()).toEqual(['kept', 'kept page', 'soft']));
  expect([stored.size, await organization.count('links')]).toEqual([3, 0]);
  expect(organization.warnings).toEqual([]);
});

test('an entry whose links arrive after the sweeper has passed is removed too', async () => {
  const stored = new Map();
  let release;
  const slowAnswer = new Promise((resolve) => (release = resolve));
  const driver = {
    get: async (keys) => keys.map((key) => stored.get(key)),
    set: (items) => (items.forEach(({ key, value }) => stored.set(key, value)), slowAnswer),
    delete: async (keys) => keys.forEach((key) => stored.delete(key)),
  };
  const cache = await organization.open({ stores: [customStore(driver, { timeout: '1m' })], sweepInterval: 20 });
  const writing = cache.set('k', 1, { trackers: [Book(1)] });
  await eventually(() => expect(stored.size).toBe(1));
  await Book(1).invalidate();
  await eventually(async () =>
    expect(await organization.query('select from apps, head where swept_through = position')).toHaveLength(1),
  );
  release();
  await writing;
  await eventually(() => expect(stored.size).toBe(0));
});

test('reference mode reads from the store only what was built from a match', async () => {
  const stored = new Map();
  const cache = await organization.open({ stores: [keyvStore(stored)], sweepInterval: 20 });
  for (const name of ['a', 'b'])
    await cache.getOrSet(`page-${name}`, async () => (await cache.get(`${name}.css`)) ?? 1);
  await eventually(async () => expect(await listed()).toHaveLength(2));
  const get = jest.spyOn(stored, 'get');
  await cache.invalidateKeys('a.css', { mode: 'reference' });
  await eventually(async () => expect(await listed()).toEqual(['page-b']));
  expect(new Set(get.mock.calls.flat())).toEqual(new Set([expect.stringContaining('page-a')]));
});

test('memory is freed without being read', async () => {
  const store = memoryStore();
  let tier;
  const cache = await organization.open({
    stores: [{ name: 'spied', open: (context) => (tier = store.open(context)) }],
    sweepInterval: 20,
  });
  await cache.setMany([
    { key: 'dead', value: 1, trackers: [Book(1)] },
    { key: 'expired', value: 1, ttl: 1 },
    { key: 'kept', value: 1 },
  ]);
  await Book(1).invalidate();
  await eventually(() => expect(tier.slots()).toEqual(['kept']));
});

test('an invalidation writes one row and touches no link', async () => {
  const shop = await organization.open({ app: 'shop' });
  await shop.setMany(
    Array.from({ length: 2000 }, (_, n) => ({ key: `k${n}`, value: n })),
    { trackers: [Book(1)] },
  );
  await shop.close();
  const cache = await organization.open({ sweepInterval: '1h' });
  const holder = organization.query('begin; lock entries, links; select pg_sleep(30)').catch(() => {});
  const holders = `from pg_locks where relation = 'links'::regclass and mode = 'AccessExclusiveLock' and granted`;
  await eventually(async () => expect(await organization.query(`select ${holders}`)).toHaveLength(1));
  await cache.invalidate(Book(1));
  expect(await organization.query(`select pg_cancel_backend(pid) ${holders}`)).toHaveLength(1);
  await holder;
  expect([await organization.count('log'), await organization.count('links')]).toEqual([1, 2000]);
});

test('links, log rows and dead members go once nothing needs them', async () => {
  const cache = await organization.open({ maxTtl: 300, lease: 300, sweepInterval: 20 });
  await organization.query(`select renew(gen_random_uuid(), 'gone', 'host', 1, 100, null, null)`);
  await eventually(async () => expect(await cache.set('k', 1, { trackers: [User(1), Book(1)] })).toBe(true));
  await cache.invalidate(Book(2));
  await cache.invalidateKeys('other*');
  const counts = () => Promise.all(['entries', 'links', 'log', 'members'].map((table) => organization.count(table)));
  await eventually(async () => expect(await counts()).toEqual([0, 0, 0, 1]));
});

test('pruning outruns the sweeper, which takes 1,000 rows of the log in a turn', async () => {
  const cache = await organization.open({ maxTtl: '1h', sweepInterval: 20 });
  // Keys, since the sweeper passes over trackers to which its app has linked nothing.
  await cache.delete(Array.from({ length: 5000 }, (_, n) => `k${n}`));
  await eventually(async () => expect(await organization.count('apps where swept_through = 5000')).toBe(1));
  await cache.close();
  await organization.query(`update log set at = now() - interval '2 hours';
    update apps set swept_through = 0, sweeper_until = now();
    create table turns (swept bigint);
    create function note_turn() returns trigger language plpgsql set search_path from current as
      $$ begin insert into turns values (new.swept_through); return null; end $$;
    create trigger note after update on apps for each row
      when (new.swept_through > old.swept_through) execute function note_turn()`);
  await organization.open({ maxTtl: '1h', sweepInterval: 20 });
  await eventually(async () => expect(await organization.count('apps where swept_through = 5000')).toBe(1));
  await eventually(async () => expect(await organization.count('log')).toBe(0));
  expect(await organization.query('select swept::int from turns order by 1')).toEqual([
    { swept: 1000 },
    { swept: 5000 },
  ]);
});

test('a log row stays for as long as an app that is down may hold an entry that it covers', async () => {
  await (await organization.open({ app: 'shop', maxTtl: '1h' })).close();
  const cache = await organization.open({ maxTtl: 1, lease: 300, sweepInterval: '1h' });
  await cache.invalidate(Book(1));
  await organization.query(`update log set at = now() - interval '50 minutes'; select prune_log(10)`);
  expect(await organization.count('log')).toBe(1);
  await organization.query(`update log set at = now() - interval '70 minutes'; select prune_log(10)`);
  expect(await organization.count('log')).toBe(0);
});

test('an entry from before a row that was pruned too early is a miss', async () => {
  const stores = [keyvStore(new Map())];
  const writer = await organization.open({ app: 'shop', stores });
  await writer.set('k', 1, { trackers: [Book(1)] });
  await writer.close();
  await (await organization.open()).invalidate(Book(1));
  await organization.query(`update log set at = now() - interval '30 days'; select prune_log(10)`);
  expect(await organization.count('log')).toBe(0);
  expect(await (await organization.open({ app: 'shop', stores })).has('k')).toBe(false);
});

test('after listing many entries for nothing, the app rests from sweeping for longer', async () => {
  const cache = await organization.open({ sweepInterval: 20 });
  await cache.setMany(Array.from({ length: 5000 }, (_, n) => ({ key: `page${n}.html`, value: n })));
  await cache.set('site.css', 1);
  await eventually(async () => expect(await organization.count('entries')).toBe(5001));
  // Each claim lasts for seconds too, so only the hold that comes with a move of the cursor counts.
  await organization.query(`create table rests (rest interval);
    create function note_rest() returns trigger language plpgsql set search_path from current as
      $$ begin insert into rests values (new.sweeper_until - now()); return null; end $$;
    create trigger note after update on apps for each row
      when (new.swept_through > old.swept_through) execute function note_rest()`);
  await cache.invalidateKeys('*.css');
  await eventually(async () => expect(await organization.count('rests')).toBe(1));
  expect([await organization.count(`rests where rest = '5 s'`), await organization.count('entries')]).toEqual([
    1, 5000,
  ]);
});

test('cohorts with the same keys that are written together stay apart', async () => {
  const cache = await organization.open();
  const members = ['a', 'b'].map((key) => ({ key, value: 1 }));
  await Promise.all(Array.from({ length: 50 }, (_, n) => cache.setMany(members, { cohort: true, variant: { n } })));
  await cache.close();
  expect(await organization.query('select count(distinct cohort)::int from entries')).toEqual([{ count: 50 }]);
});
