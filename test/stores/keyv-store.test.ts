import { expect, jest, test } from '@jest/globals';
import { keyvStore } from 'keytracker/keyv';
import { Keyv } from 'keyv';
import { EventEmitter } from 'node:events';
import { openTier, sampleEntry } from './open-tier.js';

function adapterThat(fail: (adapter: EventEmitter) => unknown) {
  const adapter = new EventEmitter();
  const call = async () => fail(adapter);
  return Object.assign(adapter, { get: call, set: call, delete: call, clear: call, disconnect: jest.fn() });
}

const error = Object.assign(new Error('no route to db://me:hunter2@host'), { parameters: ['a value'] });
const throwing = () => adapterThat(() => Promise.reject(error));
const emitting = () => adapterThat((adapter) => void adapter.emit('error', error));

test.each([
  ['an adapter that throws', throwing],
  ['an adapter that only emits', emitting],
  ['Keyv over an adapter that throws', () => new Keyv(throwing())],
  ['Keyv over an adapter that only emits', () => new Keyv(emitting())],
])('%s fails each call, and is reported without secrets', async (_, make) => {
  const { tier, reports } = openTier(keyvStore(make()));
  expect(await tier.get(['a', 'b'])).toBe('failed');
  expect(await tier.set([sampleEntry('a', 1)])).toBe(false);
  expect(await tier.delete([{ slot: 'a' }])).toBe(false);
  expect(reports.map(({ operation }) => operation)).toEqual(expect.arrayContaining(['get', 'set', 'delete']));
  for (const report of reports) expect(report.error).toStrictEqual(new Error('no route to db://***@host'));
});

test('a write fails even where Keyv emits no errors', async () => {
  const { tier } = openTier(keyvStore(new Keyv(throwing(), { emitErrors: false })));
  expect(await tier.set([sampleEntry('a', 1)])).toBe(false);
});

test.each([
  ['an adapter', (map) => map],
  ['Keyv', (map) => new Keyv(map)],
])('text in %s that is not JSON spoils only its own key', async (_, wrap) => {
  const map = Object.assign(new Map(), { getMany: async (keys) => keys.map((key) => map.get(key)) });
  const { tier, values, reports } = openTier(keyvStore(wrap(map)));
  await tier.set([sampleEntry('a', 1), sampleEntry('b', 2)]);
  map.set([...map.keys()][0], '{"value');
  expect(await values('a', 'b')).toEqual([undefined, 2]);
  expect(reports.map(({ operation }) => operation)).toEqual(['decode']);
});

test('reads from an adapter that parses what it holds', async () => {
  const map = new Map();
  const adapter = { get: (key) => JSON.parse(map.get(key)), set: map.set.bind(map), delete: map.delete.bind(map) };
  const { tier, values } = openTier(keyvStore(adapter));
  await tier.set([sampleEntry('a', 1)]);
  expect(await values('a')).toEqual([1]);
});

test('keys are readable where they are short and plain, and hashed elsewhere', async () => {
  const map = new Map();
  await openTier(keyvStore(map)).tier.set(['/users/7', 'a b', 'x'.repeat(200)].map((key) => sampleEntry(key, 1)));
  const hashed = expect.stringMatching(/^keytracker:[\w-]{43}$/);
  expect([...map.keys()]).toEqual(['keytracker:app:/users/7', hashed, hashed]);
});

test('close takes its listener away and leaves the adapter connected', async () => {
  const adapter = emitting();
  const { tier } = openTier(keyvStore(adapter));
  expect(adapter.listenerCount('error')).toBe(1);
  await tier.close();
  expect(adapter.listenerCount('error')).toBe(0);
  expect(adapter.disconnect).not.toHaveBeenCalled();
});

test('refuses what is no Keyv', () => {
  expect(() => keyvStore('redis://host' as never)).toThrow('keyvStore needs a Keyv instance');
});
