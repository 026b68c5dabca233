import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, test } from '@jest/globals';
import { ClosedError, type InvalidationBatch, type InvalidationHandler, type KeyTracker } from 'keytracker';
import { Book, eventually, gate, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { TcpProxy } from '../support/tcp-proxy.js';

let proxy: TcpProxy | undefined;
afterEach(async () => {
  await proxy?.dispose();
  proxy = undefined;
});
const organization = useOrganization();

function consume(cache: KeyTracker, options = {}, handler: InvalidationHandler = () => {}) {
  const batches: InvalidationBatch[] = [];
  const subscription = cache.subscribe('cdn', (batch) => (batches.push(batch), handler(batch)), options);
  const seen = () => batches.flatMap((batch) => (batch.everything ? ['everything'] : batch.trackers));
  const sees = (...expected: string[]) => eventually(() => expect(seen()).toEqual(expected));
  return { batches, seen, sees, close: () => subscription.close() };
}

/** Waits until the registry has the subscription at the end of the log. */
const caughtUp = () =>
  eventually(async () => expect(await organization.count('subscriptions join head using (position)')).toBe(1));

/** For tests that sit out a lease or a claim. */
const BRIEF = { lease: '2s' } as const;

async function established(options = {}) {
  const cache = await organization.open(options);
  const first = consume(cache);
  await first.sees('everything');
  await caughtUp();
  await first.close();
  return cache;
}

test('it catches up after downtime, in order and in batches, and then follows', async () => {
  const cache = await established();
  for (const id of [1, 2, 3, 1]) await cache.invalidate(Book(id));
  const consumer = consume(await organization.open({ app: 'purger' }), { batchSize: 2 });
  await consumer.sees('Book(2)', 'Book(3)', 'Book(1)');
  await cache.invalidate(Book(2));
  await consumer.sees('Book(2)', 'Book(3)', 'Book(1)', 'Book(2)');
  expect(consumer.batches.map(({ tags }) => tags.length)).toEqual([2, 1, 1]);
});

test('it hands over keys, patterns and flushes, of the apps that it asks for', async () => {
  const cache = await established();
  await cache.delete('a\0key');
  await cache.invalidateKeys(['/books/*', '!/books/1']);
  await cache.invalidate(Book(1), { apps: 'other' });
  await cache.flush({ apps: 'other' });
  const consumer = consume(cache, { apps: 'books' });
  await caughtUp();
  await cache.flush();
  await consumer.sees('everything');
  expect(consumer.batches).toMatchObject([
    { tags: [], trackers: [], keys: ['a\0key'], patterns: [['/books/*', '!/books/1']] },
    { tags: ['keytracker'] },
  ]);
});

test.each([
  ['the log is pruned past its place', 'update head set horizon = position; delete from log'],
  ['a new epoch has lost rows', 'select lock_epoch(current_epoch()); delete from log'],
  ['the registry has forgotten it', 'delete from subscriptions'],
])('it asks for a purge of everything where %s', async (_, statement) => {
  const cache = await established(BRIEF);
  await cache.invalidate(Book(1));
  await organization.query(statement);
  const consumer = consume(cache);
  await consumer.sees('everything');
  await cache.invalidate(Book(2));
  await consumer.sees('everything', 'Book(2)');
});

test('a batch comes again after its handler has thrown or timed out', async () => {
  const cache = await established();
  await cache.invalidate(Book(1));
  const attempts = [() => Promise.reject(new Error('the CDN\nis down')), () => new Promise(() => {})];
  const consumer = consume(cache, { timeout: 200 }, () => attempts.shift()?.());
  await consumer.sees('Book(1)', 'Book(1)', 'Book(1)');
  await caughtUp();
  expect(consumer.batches.map(({ signal }) => signal.aborted)).toEqual([false, true, false]);
  expect(organization.warnings).toEqual([
    expect.stringContaining('the CDN is down'),
    expect.stringContaining('within 200 ms'),
  ]);
});

test('a handler that stops for close() leaves its batch to the next consumer', async () => {
  const cache = await established();
  await cache.invalidate(Book(1));
  const stopping = consume(cache, {}, ({ signal }) => new Promise((resolve) => (signal.onabort = resolve)));
  await stopping.sees('Book(1)');
  await cache.close();
  await consume(await organization.open()).sees('Book(1)');
  expect(organization.warnings).toEqual([]);
});

test('one process consumes at a time, however slowly, until it is cut off', async () => {
  const cache = await established(BRIEF);
  proxy = await TcpProxy.launch(registryUrl());
  const slow = gate();
  const first = consume(await organization.open({ ...BRIEF, registry: proxy.url }), { timeout: '1m' }, slow.pass);
  await cache.invalidate(Book(1));
  await slow.reached;
  let overlapped = false;
  const second = consume(cache, {}, () => (overlapped ||= !first.batches[0].signal.aborted));
  const [{ until }] = await organization.query('select claimed_until::text as until from subscriptions');
  await eventually(async () => {
    const [{ past }] = await organization.query(`select now() > $1::timestamptz + '1.5 s' as past`, [until]);
    expect(past).toBe(true);
  });
  expect(second.seen()).toEqual([]);
  proxy.cut();
  await second.sees('Book(1)');
  expect(overlapped).toBe(false);
  slow.open();
});

test('nothing is handed out while a process may still serve the old value', async () => {
  const cache = await established();
  proxy = await TcpProxy.launch(registryUrl());
  const lagging = await organization.open({ registry: proxy.url, lease: '50s', registryTimeout: '50s' });
  await lagging.set('k', 'old', { trackers: [Book(1)] });
  const served: unknown[] = [];
  const handler = async () => served.push((await lagging.get('k')) ?? 'a miss');
  const consumer = consume(cache, {}, handler);
  proxy.silence('replies');
  await cache.invalidate(Book(1), { wait: 'commit' });
  // Several polls long. A busy machine can only make this pass more easily.
  await sleep(1000);
  expect([consumer.seen(), await lagging.get('k')]).toEqual([[], 'old']);
  // The wait for that process holds up neither a close nor the next consumer.
  await consumer.close();
  expect(await lagging.get('k')).toBe('old');
  consume(cache, {}, handler);
  proxy.heal();
  await eventually(() => expect(served).toEqual(['a miss']));
});

test('bad arguments are refused', async () => {
  const cache = await organization.open();
  expect(() => cache.subscribe('', () => {})).toThrow(/subscription's name/);
  expect(() => cache.subscribe('cdn', undefined as any)).toThrow(/takes a function/);
  expect(() => cache.subscribe('cdn', () => {}, { batchSize: 0 })).toThrow(/batchSize/);
  expect(() => cache.subscribe('cdn', () => {}, { app: 'a' } as any)).toThrow(/unknown option 'app'/);
  await cache.close();
  expect(() => cache.subscribe('cdn', () => {})).toThrow(ClosedError);
});
