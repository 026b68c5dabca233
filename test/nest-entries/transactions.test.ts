import { describe, expect, test } from '@jest/globals';
import { Controller, Inject, Injectable, Patch } from '@nestjs/common';
import { KeyTracker } from 'keytracker';
import { Invalidates, Scoped } from 'keytracker/nest';
import { gate } from '../support/organization.js';
import { PLATFORMS, startApp, startContext, User } from './harness.js';

/** A database of one row, whose transaction waits before it ends. */
function world() {
  const database = { committed: 'old', pending: undefined as string | undefined, held: gate() };

  @Injectable()
  class Users {
    @Invalidates(User)
    async rename(_id: number) {
      database.pending = 'new';
    }
  }

  @Injectable()
  class Work {
    constructor(
      @Inject(Users) readonly users: Users,
      @Inject(KeyTracker) readonly cache: KeyTracker,
    ) {}

    async commit(around = (work) => work()) {
      await around(() => this.users.rename(7));
      await database.held.pass();
      database.committed = database.pending!;
    }

    @Scoped()
    job() {
      return this.commit();
    }

    async rollBack() {
      await this.users.rename(7);
      await this.cache.set('user', database.pending, { trackers: [User(7)] });
      await this.cache.getOrSet('filled', () => (User(7), database.pending));
      await database.held.pass();
      throw new Error('rolled back');
    }
  }

  const read = (cache) => cache.run(() => cache.getOrSet('user', () => (User(7), database.committed)));
  async function readAcrossCommit(cache, writing) {
    await database.held.reached;
    expect(await read(cache)).toBe('old');
    database.held.open();
    await writing;
    expect(await read(cache)).toBe('new');
    expect(await cache.has('user')).toBe(true);
  }
  return { database, providers: [Users, Work], Work, readAcrossCommit };
}

describe("@Invalidates inside its caller's transaction holds for a reader before the commit", () => {
  test.each(PLATFORMS)('once the response arrives, on %s', async (platform) => {
    const { providers, Work, readAcrossCommit } = world();
    @Controller()
    class Routes {
      constructor(@Inject(Work) readonly work: any) {}

      @Patch('rename')
      rename() {
        return this.work.commit();
      }
    }
    const { cache, send } = await startApp(platform, { providers, controllers: [Routes] });
    await readAcrossCommit(cache, send('PATCH', '/rename'));
  });

  test.each([
    ['run resolves', (cache, work) => cache.run(() => work.commit())],
    ['the outer run resolves', (cache, work) => cache.run(() => work.commit((inner) => cache.run(inner)))],
    ['a job ends', (_, work) => work.job()],
  ])('once %s', async (_, start) => {
    const { providers, Work, readAcrossCommit } = world();
    const { app, cache } = await startContext({ providers });
    await readAcrossCommit(cache, start(cache, app.get(Work)));
  });
});

test('what is cached after @Invalidates is never seen, as its transaction may roll back', async () => {
  const { providers, Work, database } = world();
  const { app, cache } = await startContext({ providers });
  const request = cache.run(() => app.get(Work).rollBack());
  await database.held.reached;
  expect(await cache.getMany(['user', 'filled'])).toEqual([undefined, undefined]);
  database.held.open();
  await expect(request).rejects.toThrow('rolled back');
});

test('@Invalidates in work that has outlived its scope says that it is not repeated', async () => {
  const [Users] = world().providers;
  const { app, cache, warnings } = await startContext({ providers: [Users] });
  const ended = gate();
  let late;
  await cache.run(async () => {
    await app.get(Users).rename(7);
    late = ended.pass().then(() => app.get(Users).rename(7));
  });
  expect(warnings).toEqual([]);
  ended.open();
  await late;
  expect(warnings).toEqual([expect.stringContaining('Mark the background work @Scoped()')]);
});
