import { inspect } from 'node:util';
import { beforeAll, expect, test } from '@jest/globals';
import { OUTBOX_MIGRATIONS, REGISTRY_MIGRATIONS } from '@keytracker/migrations';
import pg from 'pg';
import { eventually } from '../support/organization.js';
import { type App, describeWithRelease, useVersions } from './versions.js';

const RULES = `
rules:
  - name: edit
    when: { method: PUT, path: '/users/(\\d+)' }
    invalidate: { tracker: User, args: [$1] }
  - name: checkout
    sequence:
      within: 1h
      steps: [{ path: '/carts/(\\d+)' }, { path: '/payments/(\\d+)' }]
    invalidate: { key: /users/$1 }
`;
const GRACE = { staleWhileRevalidate: '1h' } as const;
const VARIANT = { variant: { language: 'fr' } };
const VALUE = { at: new Date(7), big: 7n, bytes: Buffer.from('é'), map: new Map([[1, new Set([NaN])]]), text: '\0é' };

/** A user for each thing that the release leaves behind. */
const [KEPT, TRACKED, DEAD, PATTERN, SOFT, RULE, SEQUENCE, DUE, CANCELLED, IN_REGISTRY, IN_APP] = Array(11).keys();

async function query(url: string, text: string, ...values: unknown[]) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text, values).finally(() => client.end())).rows;
}

describeWithRelease('what the release stored', () => {
  const fleet = useVersions()();
  const migrations = async (url: string, table: string) =>
    (await query(url, `select name from keytracker.${table} order by name`)).map(({ name }) => name);
  let main: App;
  let before: { migrations: string[]; rules: unknown; schedules: unknown; cancelled: string };

  beforeAll(async () => {
    // It does not sweep, so what it invalidates stays in Redis and only the log rules it out.
    const released = await fleet.start('released', { sweepInterval: '1h' });
    await released.subscribe('cdn');
    await eventually(async () => expect(await released.batches()).toMatchObject([{ everything: true }]));
    for (let id = KEPT; id <= IN_APP; id++) await released.user(id, 'old', id === SOFT ? GRACE : {});
    await released.page(TRACKED, 'missed');
    await released.client('set', '/value', VALUE, { ...VARIANT, ttl: '1h' });
    await released.invalidate('User', DEAD);
    await released.client('invalidateKeys', `/u*/${PATTERN}`);
    await released.invalidate('User', SOFT, { soft: true });
    await released.applyRules('users', RULES);
    await released.request('POST', `/carts/${SEQUENCE}`);
    const at = new Date(Date.now() + 3_600_000);
    await released.invalidate('User', DUE, { at, reason: 'the sale ends' });
    before = {
      cancelled: await released.client('invalidateKeys', `/users/${CANCELLED}`, { at: new Date(+at + 1) }),
      schedules: await released.client('schedules'),
      rules: await released.listRules(),
      migrations: await migrations(fleet.registry, 'migrations'),
    };
    await released.closeInTransactions([
      [fleet.registry, IN_REGISTRY],
      [fleet.outbox, IN_APP],
    ]);
    for (const url of [fleet.registry, fleet.outbox]) {
      expect(await query(url, 'select from keytracker.outbox')).toHaveLength(1);
    }
    main = await fleet.start('main');
  });

  test('goes through the newer migrations', async () => {
    expect(before.migrations.at(-1)).toBe('0008-subscriptions');
    expect(await migrations(fleet.registry, 'migrations')).toEqual(Object.keys(REGISTRY_MIGRATIONS.scripts));
    for (const url of [fleet.registry, fleet.outbox]) {
      expect(await migrations(url, 'outbox_migrations')).toEqual(Object.keys(OUTBOX_MIGRATIONS.scripts));
    }
  });

  test('entries in Redis hit, with their types, variants and lifetimes', async () => {
    expect(await main.user(KEPT, 'missed')).toBe('old');
    // As text, since what comes from another process is of another realm than the test's own values.
    expect(inspect(await main.client('get', '/value', VARIANT))).toBe(inspect(VALUE));
    expect(await main.client('get', '/value')).toBeUndefined();
    expect(Math.ceil((await main.client('ttl', '/value', VARIANT)) / 600_000)).toBe(6);
  });

  test('entries keep their links, and follow their trackers', async () => {
    const keys = (await main.keys(TRACKED)).map(({ key }) => key);
    expect(keys.sort()).toEqual([`/pages/${TRACKED}`, `/users/${TRACKED}`]);
    expect(await main.page(TRACKED, 'missed')).toBe('old');
    await main.invalidate('Team', TRACKED);
    expect(await main.page(TRACKED, 'new')).toBe('new');
  });

  test('the log still rules out what it did', async () => {
    expect([await main.user(DEAD, 'new'), await main.user(PATTERN, 'new')]).toEqual(['new', 'new']);
    expect(await main.client('get', `/users/${SOFT}`)).toBeUndefined();
    expect(await main.user(SOFT, 'new', GRACE)).toBe('old');
  });

  test('outbox rows are delivered', async () => {
    expect([await main.user(IN_REGISTRY, 'new'), await main.user(IN_APP, 'new')]).toEqual(['new', 'new']);
  });

  test('rules are listed and fire, and a sequence goes on from its step', async () => {
    expect(await main.listRules()).toEqual(before.rules);
    for (const id of [RULE, SEQUENCE]) expect(await main.user(id, 'missed')).toBe('old');
    await main.request('PUT', `/users/${RULE}`);
    for (const id of [SEQUENCE, KEPT]) await main.request('POST', `/payments/${id}`);
    expect(await Promise.all([RULE, SEQUENCE, KEPT].map((id) => main.user(id, 'new')))).toEqual(['new', 'new', 'old']);
  });

  test('schedules are listed, can be cancelled, and fire', async () => {
    expect(before.schedules).toHaveLength(2);
    expect(await main.client('schedules')).toEqual(before.schedules);
    expect(await main.client('cancelSchedule', before.cancelled)).toBe(true);
    expect(await main.user(DUE, 'missed')).toBe('old');
    await query(fleet.registry, 'update keytracker.schedules set due_at = now()');
    await eventually(async () => expect(await main.user(DUE, 'new')).toBe('new'));
    expect(await main.user(CANCELLED, 'missed')).toBe('old');
  });

  test('a subscription goes on from its place', async () => {
    await main.subscribe('cdn');
    await eventually(async () => {
      const trackers = (await main.batches()).flatMap((batch) => batch.trackers);
      expect(trackers).toEqual(expect.arrayContaining([`User(${IN_REGISTRY})`, `User(${IN_APP})`]));
    });
    expect((await main.batches()).filter(({ everything }) => everything)).toEqual([]);
    expect(await main.warnings()).toEqual([]);
  });

  test.each([true, false])(
    'after a step back, the release opens what this version left (migrate: %s)',
    async (migrate) => {
      const id = migrate ? 100 : 101;
      await main.user(id, 'from main');
      await main.invalidate('User', id, { at: new Date(Date.now() + 3_600_000) });
      await main.applyRules(`set-${id}`, RULES);
      const released = await fleet.start('released', { migrate, requireRegistry: true });
      expect(await released.user(id, 'missed')).toBe('from main');
      expect(await released.client('schedules')).toEqual(await main.client('schedules'));
      expect(await released.listRules()).toEqual(await main.listRules());
      await released.close();
      expect(await released.warnings()).toEqual([]);
    },
  );
});
