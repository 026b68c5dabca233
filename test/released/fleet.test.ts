import { beforeAll, describe, expect, test } from '@jest/globals';
import { eventually } from '../support/organization.js';
import { type App, type Build, describeWithRelease, useVersions, type Version } from './versions.js';

const RULES = `rules: [{ name: edit, when: { method: PUT, path: '/users/(\\d+)' }, invalidate: { tracker: User, args: [$1] } }]`;

let lastId = 0;

/** The client is of one version, and all that it works with of the other. */
function mixed(client: Version, other: Version, first: Version, scopes: Version): Build {
  return { first, client, trackers: other, helpers: other, scopes };
}

describeWithRelease('the release beside this version', () => {
  const useFleet = useVersions();

  describe.each<[string, Build, Build]>([
    ['in two processes, with the registry migrated under the running release', 'released', 'main'],
    ['in two processes, with the release started on a migrated registry', 'main', 'released'],
    [
      "in one process, each client with the other's trackers and helpers",
      mixed('released', 'main', 'main', 'released'),
      mixed('main', 'released', 'released', 'main'),
    ],
    [
      "in one process, each client in the other's scopes too",
      mixed('released', 'main', 'released', 'main'),
      mixed('main', 'released', 'main', 'released'),
    ],
  ])('%s', (_, ...builds) => {
    const fleet = useFleet();
    const apps = {} as Record<Version, App>;
    beforeAll(async () => {
      for (const build of builds) {
        const app = (apps[typeof build === 'string' ? build : build.client] = await fleet.start(build));
        await app.applyRules('users', RULES);
      }
    });

    describe.each([
      ['released', 'main'],
      ['main', 'released'],
    ] as const)('%s reads and %s invalidates', (reading, writing) => {
      let reader: App;
      let writer: App;
      beforeAll(() => void ([reader, writer] = [apps[reading], apps[writing]]));

      /** A new user, whose entry the reader has written and the writer has found in Redis. */
      async function cachedUser(value: unknown = 'old', options = {}) {
        const id = ++lastId;
        await reader.user(id, value, options);
        for (const app of [reader, writer]) expect(await app.user(id, 'missed', options)).toEqual(value);
        return id;
      }

      test.each<[string, (id: number) => Promise<unknown>]>([
        ['a tracker', (id) => writer.invalidate('User', id)],
        ['a parent', (id) => writer.invalidate('Team', id)],
        ['a key', (id) => writer.client('delete', `/users/${id}`)],
        ['a pattern', (id) => writer.client('invalidateKeys', `/u*/{0,${id}}`)],
        ['a value', (id) => writer.client('invalidateKeys', '/users/*', { value: { id } })],
        ['a soft invalidation, without grace', (id) => writer.invalidate('User', id, { soft: true })],
        ["a transaction in the registry's database", (id) => writer.invalidateIn(fleet.registry, id, 'commit')],
        ["a transaction in the app's database", (id) => writer.invalidateIn(fleet.outbox, id, 'commit')],
        ['a rule', (id) => writer.request('PUT', `/users/${id}`)],
      ])('by %s', async (_, invalidate) => {
        const [bystander, id] = [await cachedUser(), await cachedUser({ id: lastId + 1 })];
        await invalidate(id);
        expect(await reader.user(id, 'new')).toBe('new');
        expect(await writer.user(id, 'missed')).toBe('new');
        expect(await reader.user(bystander, 'missed')).toBe('old');
      });

      if (writing === 'main') {
        test('by text, which the release ignores', async () => {
          const id = await cachedUser('about SKU-1');
          await writer.client('invalidateKeys', `/users/${id}`, { text: '*SKU-1*' });
          expect(await reader.user(id, 'new')).toBe('new');
        });
      } else if (typeof builds[0] === 'string') {
        test("by a rule with text, which the release's requests fire too", async () => {
          const rule = `{ name: a, when: { path: '/skus/(.+)' }, invalidate: { pattern: '/users/*', text: '*SKU-$1*' } }`;
          await reader.applyRules('skus', `rules: [${rule}]`);
          const id = await cachedUser('about SKU-2');
          await eventually(async () => {
            await writer.request('PUT', '/skus/2');
            expect(await reader.client('get', `/users/${id}`)).toBeUndefined();
          });
        });
      }

      test('by a flush', async () => {
        const id = await cachedUser();
        await writer.client('flush');
        expect(await reader.user(id, 'new')).toBe('new');
      });

      test('not by a transaction that rolls back', async () => {
        const id = await cachedUser();
        expect(await writer.invalidateIn(fleet.outbox, id, 'rollback')).toBe(false);
        expect(await reader.user(id, 'missed')).toBe('old');
      });

      test('softly, twice: the old value serves in its grace, until the refill', async () => {
        const grace = { staleWhileRevalidate: '1h' } as const;
        const id = await cachedUser('old', grace);
        for (let n = 0; n < 2; n++) await writer.invalidate('User', id, { soft: true });
        expect(await reader.user(id, 'new', grace)).toBe('old');
        await eventually(async () => expect(await reader.client('get', `/users/${id}`)).toBe('new'));
        await writer.invalidate('User', id);
        expect(await reader.user(id, 'newer', grace)).toBe('newer');
      });

      test('during a fill', async () => {
        const id = ++lastId;
        await reader.holdFill(id, 'old');
        await writer.invalidate('User', id);
        expect(await reader.finishFill()).toBe('old');
        for (const app of [reader, writer]) expect(await app.user(id, 'new')).toBe('new');
      });

      test('and writes the new value through', async () => {
        const id = await cachedUser();
        const stored = await writer.writeThrough(id, 'new');
        expect(await reader.client('get', `/users/${id}`)).toBe(stored ? 'new' : undefined);
        // Only a scope of the client's own version is sure to tell it that the invalidation was its own.
        if (typeof builds[0] === 'string') expect(stored).toBe(true);
      });

      test("what was built from the other's entry, or tagged before a get and a set", async () => {
        const id = ++lastId;
        await writer.user(id, 'old');
        expect([await reader.page(id, 'missed'), await reader.profile(id, 'old')]).toEqual(['old', 'old']);
        for (const key of [`/pages/${id}`, `/profiles/${id}`]) expect(await writer.client('get', key)).toBe('old');
        await writer.invalidate('Team', id);
        expect([await reader.page(id, 'new'), await reader.profile(id, 'new')]).toEqual(['new', 'new']);
      });

      test('what followed its trackers header', async () => {
        const [id, url] = [++lastId, await writer.serve()];
        expect(await reader.greeting(url, id, 'old')).toBe('old');
        expect(await reader.client('get', `/greetings/${id}`)).toBe('old');
        await writer.invalidate('Team', id);
        expect(await reader.greeting(url, id, 'new')).toBe('new');
      });
    });
  });
});
