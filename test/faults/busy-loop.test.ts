import { expect, test } from '@jest/globals';
import { setImmediate as nextTurn } from 'node:timers/promises';
import pg from 'pg';
import { Book, eventually, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';

const organization = useOrganization();
const TIMEOUT = 1000;

/** Blocks the event loop past the timeout in two turns running, as an ORM does that reads its entities. */
async function whileBusy<T>(work: Promise<T>, milliseconds = TIMEOUT + 100): Promise<T> {
  work.catch(() => {});
  for (let turn = 0; turn < 2; turn++) {
    await nextTurn();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
  }
  return work;
}

test('a busy event loop is no outage, at start-up or later', async () => {
  await (await organization.open()).close();
  const cache = await whileBusy(organization.open({ registryTimeout: TIMEOUT, requireRegistry: true }));
  for (const id of [1, 2]) expect(await cache.set(`/books/${id}`, id, { trackers: [Book(id)] })).toBe(true);

  await whileBusy(Promise.all([cache.invalidate(Book(1)), cache.keys(Book(2)), cache.schedules()]));

  expect(await cache.getMany(['/books/1', '/books/2'])).toEqual([undefined, 2]);
  expect(organization.warnings).toEqual([]);
});

test("nor where it runs out the timeout of the user's pool", async () => {
  const pool = new pg.Pool({ connectionString: registryUrl(), connectionTimeoutMillis: TIMEOUT });
  const cache = await whileBusy(organization.open({ registry: pool, requireRegistry: true }), TIMEOUT / 2 + 50);
  expect(await cache.set('k', 1)).toBe(true);
  expect(organization.warnings).toEqual([]);
  await cache.close();
  await pool.end();
});

test("nor where it outlasts the first migration's idle transaction", async () => {
  const holder = await new pg.Client(registryUrl()).connect();
  await holder.query(`begin; create schema ${organization.schema}`);
  const opening = organization.open({ requireRegistry: true });
  const blocked = 'select pid from pg_stat_activity where $1 = any (pg_blocking_pids(pid))';
  await eventually(async () => expect(await organization.query(blocked, [holder.processID])).toHaveLength(1));
  const ending = holder.end();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10_500);
  await Promise.all([ending, opening]);
  expect(organization.warnings).toEqual([]);
});
