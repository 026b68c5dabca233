import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import { redisStore } from 'keytracker/redis';
import { range, useFleet } from '../faults/fleet.js';
import { Book, eventually, gate, User } from '../support/organization.js';
import { describeWithRedis } from '../support/redis-server.js';

const fleet = useFleet();
const { organization } = fleet;
const books = range(1, 5000).map((id) => Book(id));
const inAnHour = () => ({ at: new Date(Date.now() + 3_600_000) });

test('a renewal fires only a part of a large schedule, after the small ones, and none of it is served meanwhile', async () => {
  const writer = await organization.open({ app: 'admin' });
  await writer.invalidate(books, inAnHour());
  await writer.invalidate(User(1), inAnHour());
  const reader = await organization.open();
  await reader.setMany([1, 5000].map((id) => ({ key: `book${id}`, value: 'old', trackers: [Book(id)] })));

  const [fired] = await organization
    .query(
      `
    create function fire_once() returns table (subject text) language plpgsql as $$ begin
      perform lock_epoch(), pg_advisory_xact_lock('schedules'::regclass::oid::bigint);
      update schedules set due_at = now() - parts * interval '1 ms';
      perform renew(gen_random_uuid(), 'other', 'far', 7, 50, null, null);
      return query select log.subject from log order by position;
    end $$`,
    )
    .then(() => organization.query('select array(select fire_once()) as subjects'));
  expect([fired.subjects.length, fired.subjects[0]]).toEqual([501, 'User(1)']);

  await eventually(async () => expect(await reader.get('book5000')).toBeUndefined());
  expect(await reader.get('book1')).toBeUndefined();
  await eventually(async () => expect(await organization.count('log')).toBe(5001));
  expect([await organization.count('schedules'), await organization.count('schedule_parts')]).toEqual([0, 0]);
});

test('an app that it does not concern goes on serving while it is due', async () => {
  const writer = await organization.open({ app: 'admin' });
  const [accounts, reader] = [await organization.open({ app: 'accounts' }), await organization.open()];
  await accounts.set('/users/1', 'kept', { trackers: [User(1)] });
  await reader.set('book1', 'old', { trackers: [Book(1)] });
  await organization.query(`create or replace function fire_schedules() returns void language sql as ''`);
  await writer.invalidate(books, { at: new Date(0) });
  await writer.invalidateKeys('other');
  expect([await accounts.get('/users/1'), await reader.get('book1')]).toEqual(['kept', undefined]);
});

describeWithRedis('a process that first meets the name while it is due', () => {
  async function startDue(options = {}) {
    const [writer, reader] = [await organization.open({ app: 'admin' }), await organization.open(options)];
    await organization.query(`create or replace function fire_schedules() returns void language sql as ''`);
    return { reader, schedule: () => writer.invalidate(books, { at: new Date(0) }) };
  }

  test('is not given what a shared store holds', async () => {
    const { url } = await fleet.redis();
    const options = () => ({ stores: [redisStore(url, { timeout: '10s' })] });
    const sibling = await organization.open(options());
    await sibling.set('book1', 'old', { trackers: [Book(1)] });
    expect(await sibling.get('book1')).toBe('old');
    await sibling.close();
    const { reader, schedule } = await startDue(options());
    await schedule();
    expect(await reader.get('book1')).toBeUndefined();
  });

  test('joins no fill from before', async () => {
    const { reader, schedule } = await startDue();
    const held = gate();
    const first = reader.getOrSet('book1', async () => (Book(1), await held.pass(), 'old'));
    await held.reached;
    await schedule();
    const later = reader.getOrSet('book1', () => (Book(1), 'new'));
    await eventually(() => expect(reader.stats().lease.held).toBe(false));
    await sleep(100);
    held.open();
    expect([await first, await later]).toEqual(['old', 'new']);
  });

  test('caches under that name once it has fired', async () => {
    const [writer, reader] = [await organization.open({ app: 'admin' }), await organization.open()];
    await writer.invalidate(books, { at: new Date(0) });
    await eventually(async () => expect(await reader.set('book1', 'new', { trackers: [Book(1)] })).toBe(true));
    expect([await reader.get('book1'), await organization.count('schedules')]).toEqual(['new', 0]);
  });
});

test('cancelling it leaves no parts', async () => {
  const writer = await organization.open();
  const { scheduleId } = await writer.invalidate(books, inAnHour());
  expect(await organization.count('schedule_parts')).toBe(10);
  expect(await writer.cancelSchedule(scheduleId!)).toBe(true);
  expect(await organization.count('schedule_parts')).toBe(0);
});
