import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, test } from '@jest/globals';
import { trackedFetch } from 'keytracker/http';
import { Book, eventually, gate, present, useOrganization } from '../support/organization.js';
import { registryUrl } from '../support/postgres.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { serveTracked } from './servers.js';

let proxy: TcpProxy;
afterEach(() => proxy.dispose());
const organization = useOrganization();

const call = trackedFetch(fetch);

/** B holds a lease and the old title, and hears nothing more from the registry. */
async function startLagging() {
  proxy = await TcpProxy.launch(registryUrl());
  const a = await organization.open({ app: 'a', lease: '50s' });
  const b = await organization.open({ app: 'b', lease: '50s', registry: proxy.url, registryTimeout: '50s' });
  let title = 'old';
  const url = await serveTracked(b, { trackers: true }, () => b.getOrSet('book', () => (Book(1), title)));
  const fromB = async (from = url) => (await call(from)).text();
  await fromB();
  proxy.silence('replies');
  const rename = () => ((title = 'new'), a.invalidate(Book(1), { wait: 'commit' }));
  return { a, url, fromB, rename };
}

test('A keeps nothing from a B that lags behind an invalidation, and caches again once B has it', async () => {
  const { a, fromB, rename } = await startLagging();
  const receipt = await rename();
  expect(await a.getOrSet('fill', () => fromB())).toBe('old');
  expect(await a.run(async () => a.set('set', await fromB()))).toBe(false);
  await a.getOrSet('outer', () => a.getOrSet('inner', () => fromB(), { isolate: true }));
  await a.getOrSet('around a scope', () => (Book(1), a.run(() => fromB())));
  await a.run(() => fromB().then(() => a.set('of another book', 1, { isolate: true, trackers: [Book(2)] })));
  proxy.heal();
  await receipt.delivered();
  expect(await present(a, ['fill', 'set', 'outer', 'inner', 'around a scope', 'of another book'])).toEqual([
    'of another book',
  ]);
  expect([await a.getOrSet('fill', () => fromB()), await a.get('fill')]).toEqual(['new', 'new']);
});

test('a background refill keeps nothing from such a B, also where it is the first use of the name', async () => {
  const { a, fromB } = await startLagging();
  const writer = await organization.open({ app: 'admin' });
  await a.getOrSet('page', () => 'no book yet', { ttl: 1, staleWhileRevalidate: '1h' });
  const receipt = await writer.invalidate(Book(1), { wait: 'commit' });
  await sleep(100);
  expect(await a.run(() => a.getOrSet('page', () => fromB()))).toBe('no book yet');
  await eventually(() => expect([a.stats().writes, a.stats().refusedWrites.outdated]).toEqual([1, 1]));
  proxy.heal();
  await receipt.delivered();
});

test("a scope's own invalidation spares only what B answered after applying it", async () => {
  const { a, fromB, rename } = await startLagging();
  await a.run(async () => {
    await rename();
    expect(await a.set('page', await fromB())).toBe(false);
  });
  proxy.heal();
  await a.run(async () => {
    await (await rename()).delivered();
    expect(await a.set('page', await fromB())).toBe(true);
  });
});

test.each(['nothing else', 'another book'])(
  'a caller who joined before B answered runs its own fill, with %s invalidated meanwhile',
  async (meanwhile) => {
    const { a, url, fromB, rename } = await startLagging();
    const receipt = await rename();
    const slow = gate();
    // B's old answer is on its way while the invalidation resolves.
    const held = trackedFetch(() => fetch(url).finally(slow.pass));
    const first = a.getOrSet('page', async () => (Book(1), (await held()).text()));
    await slow.reached;
    proxy.heal();
    await receipt.delivered();
    if (meanwhile === 'another book') await a.invalidate(Book(2));
    const late = a.getOrSet('page', () => fromB());
    await eventually(() => expect(a.stats().misses.absent).toBe(2));
    slow.open();
    expect(await Promise.all([first, late])).toEqual(['old', 'new']);
  },
);

test('the older stamp goes down a chain of services', async () => {
  const { a, fromB, rename } = await startLagging();
  const front = await organization.open({ app: 'front', lease: '50s' });
  const url = await serveTracked(a, { trackers: true }, () => fromB());
  await rename();
  await eventually(() => expect(front.stats().position).toBe(a.stats().position));
  expect(await front.getOrSet('page', () => fromB(url))).toBe('old');
  expect(await front.has('page')).toBe(false);
});
