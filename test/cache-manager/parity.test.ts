import { createRequire } from 'node:module';
import { describe, expect, test } from '@jest/globals';
import { type Cache, createCache, type CreateCacheOptions } from 'cache-manager';
import { trackedStore, trackWrap } from 'keytracker/cache-manager';
import { eventually, gate, useOrganization } from '../support/organization.js';

const organization = useOrganization();
const { Keyv: OtherKeyv } = createRequire(import.meta.url)('keyv');

/** In minutes from now, so that two runs compare. */
const minutes = (expires) => expires && Math.round((expires - Date.now()) / 60_000);
const outcome = (work: Promise<unknown>) => work.then(String, () => 'rejects');

type Script = (manager: Cache) => Promise<unknown>;

const SCRIPTS: [name: string, script: Script, options?: CreateCacheOptions][] = [
  [
    'values, falsy ones too',
    async (manager) => {
      const seen: unknown[] = [await manager.get('k')];
      for (const value of [{ a: [1] }, 'text', ':colon', '', 0, false, null, undefined]) {
        seen.push(await manager.set('k', value), await manager.get('k'));
      }
      return seen;
    },
  ],
  ...[undefined, 120_000].map((ttl): (typeof SCRIPTS)[0] => [
    `ttl() with a default of ${ttl}`,
    async (manager) => {
      const seen = [await manager.ttl('absent')];
      for (const ttl of [undefined, 0, 300_000]) {
        await manager.set('k', 1, ttl);
        await manager.wrap(`wrapped ${ttl}`, () => 1, ttl);
        seen.push(minutes(await manager.ttl('k')), minutes(await manager.ttl(`wrapped ${ttl}`)));
      }
      return seen;
    },
    { ttl },
  ]),
  [
    'expiry, and a ttl that has passed',
    async (manager) => {
      await manager.mset([
        { key: 'short', value: 1, ttl: 30 },
        { key: 'past', value: 1 },
        { key: 'kept', value: 1 },
      ]);
      await manager.wrap('wrapped', () => 1, 30);
      await manager.wrap('wrapped past', () => 1, -5);
      await manager.set('past', 2, -5);
      await eventually(async () =>
        expect(await manager.mget(['short', 'wrapped'])).toStrictEqual([undefined, undefined]),
      );
      return manager.mget(['past', 'wrapped past', 'kept']);
    },
  ],
  [
    'mset, mget, del, mdel and clear',
    async (manager) => {
      const keys = ['a', 'b', 'c', 'd'];
      const seen: unknown[] = [await manager.mset(keys.map((key) => ({ key, value: key }))), await manager.mget([])];
      seen.push(await manager.del('a'), await manager.del('absent'), await manager.mget(keys));
      seen.push(await manager.mdel(['b', 'c']), await manager.mdel([]), await manager.mget(keys));
      seen.push(await manager.clear(), await manager.mget(keys));
      return [...seen, await manager.set('d', 'again'), await manager.get('d')];
    },
  ],
  [
    'wrap keeps null, and neither undefined nor an error',
    async (manager) => {
      const seen: unknown[] = [];
      for (const first of [() => null, () => undefined, () => Promise.reject(new Error('origin'))]) {
        const key = `k${seen.length}`;
        seen.push(await manager.wrap(key, first).catch(String), await manager.wrap<unknown>(key, () => 'second'));
      }
      return seen;
    },
  ],
  [
    'wrap with raw, and with a ttl from the value',
    async (manager) => {
      const options = { raw: true, ttl: (value: number) => value * 60_000 } as const;
      const results = [await manager.wrap('k', () => 3, options), await manager.wrap('k', () => 9, options)];
      await manager.wrap('brief', () => 20, { ttl: (value) => value });
      await eventually(async () => expect(await manager.ttl('brief')).toBeUndefined());
      return results.map((raw) => ({ ...raw, expires: minutes(raw!.expires) }));
    },
  ],
  [
    'wrap shares a fill',
    async (manager) => {
      let fills = 0;
      return [await Promise.all([1, 2, 3].map(() => manager.wrap('k', async () => ++fills))), fills];
    },
  ],
  [
    'wrap refreshes in the background below refreshThreshold',
    async (manager) => {
      const events: unknown[] = [];
      manager.on('refresh', ({ key, value, error }) => events.push([key, value, String(error)]));
      const seen = [await manager.wrap('k', () => 'first', 60_000), await manager.wrap('k', () => 'no', 60_000, 1)];
      const failing = () => Promise.reject<string>(new Error('origin'));
      seen.push(await manager.wrap('k', failing, { ttl: 60_000, refreshThreshold: (value) => value.length * 1e6 }));
      await eventually(() => expect(events).toHaveLength(1));
      const slow = gate();
      let begun = false;
      await eventually(async () => {
        expect(await manager.wrap('k', () => ((begun = true), slow.pass().then(() => 'second')), 600_000)).toBe(
          'first',
        );
        expect(begun).toBe(true);
      });
      seen.push(await manager.wrap('k', () => 'a second refresh', 600_000));
      slow.open();
      await eventually(async () => expect(await manager.get('k')).toBe('second'));
      await eventually(() => expect(events.at(-1)).toEqual(['k', 'second', 'undefined']));
      return [seen, events[0], minutes(await manager.ttl('k'))];
    },
    { refreshThreshold: 120_000 },
  ],
  [
    'events',
    async (manager) => {
      const events: unknown[] = [];
      for (const name of ['get', 'set', 'del', 'clear'] as const) manager.on(name, (data) => events.push([name, data]));
      await manager.wrap('k', () => 1);
      await manager.set('k', await manager.get('k'));
      await manager.del('k');
      await manager.clear();
      return events;
    },
  ],
  [
    'bad input',
    (manager) =>
      Promise.all(
        [manager.set('k', Symbol('s')), manager.set(7 as any, 1), manager.get(7 as any), manager.del(null as any)].map(
          outcome,
        ),
      ),
  ],
];

describe.each(['a Keyv', "another Keyv's adapter"])('as %s, it answers as the stock store does', (role) => {
  test.each(SCRIPTS.map(([name, script, options = {}]) => [name, script, options]))(
    '%s',
    async (_, script, options) => {
      const tracked = trackedStore(await organization.open({ lease: '20s' }));
      const store = role === 'a Keyv' ? tracked : new OtherKeyv({ store: tracked });
      const manager = trackWrap(createCache({ ...options, stores: [store] }), options);
      expect(await script(manager)).toEqual(await script(createCache(options)));
      expect(organization.warnings.filter((warning) => !warning.includes('refilling'))).toEqual([]);
    },
  );
});
