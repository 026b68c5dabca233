import 'reflect-metadata';
import { expect, jest, test } from '@jest/globals';
import { Controller, Get, Injectable, Logger, Module, Scope } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { OnEvent } from '@nestjs/event-emitter';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { Cron } from '@nestjs/schedule';
import { tracker } from 'keytracker';
import { Cached, Invalidates, Scoped, Track } from 'keytracker/nest';
import { lastValueFrom, NEVER, of, throwError } from 'rxjs';
import {
  holdInvalidations,
  latch,
  linkedKeys,
  Member,
  onCleanup,
  QUIET,
  startContext,
  until,
  User,
} from './harness.js';

let runs = 0;

@Injectable()
class Service {
  @Track(User)
  @Cached()
  async above(_id: unknown) {
    return ++runs;
  }

  @Cached()
  @Track(User, (_prefix: string, user: { id: number }) => user.id)
  async below(_prefix: string, _user: { id: number }) {
    return ++runs;
  }

  @Cached()
  async echo(..._args: unknown[]) {
    return ++runs;
  }

  @Invalidates(User)
  async write(_id: unknown) {}
}

/** Whether a second call gets the first one's result. */
const isCached = async (call: () => unknown) => (await call()) === (await call());

test('a hit tags what @Track tagged, in either order', async () => {
  const { app, cache } = await startContext({ providers: [Service] });
  const service = app.get(Service);
  const read = () => Promise.all([service.above(1), service.below('x', { id: 2 })]);
  const first = await read();
  expect(await cache.getOrSet('page', read)).toEqual(first);
  expect(await linkedKeys(cache, User(1))).toEqual(['Service.above(1)', 'page']);
  expect(await linkedKeys(cache, User(2))).toEqual(['Service.below("x",{"id":2})', 'page']);
  await service.write(2);
  expect(await read()).toEqual([first[0], runs]);
  expect(runs).toBeGreaterThan(first[1]);
});

test('different arguments never share a key, and those that make none run uncached with one warning', async () => {
  const { app, warnings } = await startContext({ providers: [Service] });
  const service = app.get(Service);
  const lists = [
    [],
    [undefined],
    [null],
    [NaN],
    [0],
    [-0],
    [1],
    ['1'],
    [1n],
    ['1n'],
    [[1]],
    [1, 2],
    ['1,2'],
    ['a","b'],
    ['a', 'b'],
    [{}],
    [{ a: undefined }],
    [new Date(0)],
    [new Date(0).toJSON()],
    ['\ud800'],
    ['\ufffd'],
  ];
  const results = () => Promise.all(lists.map((args) => service.echo(...args)));
  const first = await results();
  expect([new Set(first).size, await results(), warnings]).toEqual([lists.length, first, []]);

  const cycle: unknown[] = [];
  cycle.push(cycle);
  const hidden = [new Map(), new (class Dto {})(), () => 1, Symbol(), { [Symbol()]: 1 }, Object.assign([], { a: 1 })];
  for (const arg of [...hidden, cycle, 'x'.repeat(9000), '€'.repeat(4000)]) {
    expect(await isCached(() => service.echo(arg))).toBe(false);
  }
  expect(warnings).toEqual([expect.stringMatching(/Service.echo.*holds Map/)]);
});

test('classes of one name, and providers of one class, keep their results apart', async () => {
  const define = () =>
    class Repository {
      constructor(readonly table = `table-${++runs}`) {}
      async find() {
        return `${this.table} ${++runs}`;
      }
    };
  const [A, B] = [define(), define()];
  for (const { prototype } of [A, B]) Cached()(prototype, 'find', Object.getOwnPropertyDescriptor(prototype, 'find')!);
  const { app, warnings } = await startContext({
    providers: [
      A,
      B,
      { provide: 'made', useFactory: () => new A('made') },
      { provide: 'given', useValue: new A('given') },
    ],
  });
  for (const token of [A, B, 'made', 'given']) {
    const repository = app.get(token);
    expect(await repository.find()).toContain(repository.table);
    expect(await isCached(() => repository.find())).toBe(true);
  }
  expect(await new A('by hand').find()).toContain('by hand');
  expect(warnings).toEqual([expect.stringContaining('needs a key')]);
});

test.each([Scope.DEFAULT, Scope.REQUEST, Scope.TRANSIENT])(
  'two apps each use their own client (scope %i)',
  async (scope) => {
    @Injectable({ scope })
    class Shared {
      @Track(User)
      @Cached({ variant: () => ({}) })
      async above(_id: unknown) {
        return ++runs;
      }
    }
    const apps = [await startContext({ providers: [Shared] }), await startContext({ providers: [Shared] })];
    for (const [index, { app, cache, warnings }] of apps.entries()) {
      const other = apps[1 - index]!.cache;
      const call = () => other.run(async () => (await app.resolve(Shared)).above(index));
      expect(await isCached(call)).toBe(true);
      expect(await linkedKeys(cache, User(index))).toEqual([`Shared.above(${index})`]);
      expect([await linkedKeys(other, User(index)), warnings]).toEqual([[], []]);
    }
  },
);

test('it works during onModuleInit, and through super', async () => {
  @Injectable()
  class Early extends Service {
    cached = false;
    async onModuleInit() {
      this.cached = await isCached(() => this.echo(1));
    }

    @Cached()
    override async echo(id: unknown) {
      return -(await super.echo(id));
    }
  }
  @Module({ providers: [Early] })
  class Deep {}
  const { app, warnings } = await startContext({ imports: [Deep] });
  expect([app.get(Early).cached, warnings]).toEqual([true, []]);
});

test('key, variant and grace', async () => {
  @Injectable()
  class Graceful {
    tenant = 'acme';
    load = async () => ++runs;
    @Track(User)
    @Cached({
      key: (id: number) => `/users/${id}`,
      variant(this: Graceful) {
        return { tenant: this.tenant };
      },
      staleWhileRevalidate: '1h',
    })
    async revalidating(_id: number) {
      return this.load();
    }

    @Track(User)
    @Cached({ staleIfError: '1h' })
    async failing(_id: number) {
      return this.load();
    }
  }
  const { app, cache } = await startContext({ providers: [Graceful] });
  const service = app.get(Graceful);
  const [old, fallback] = [await service.revalidating(1), await service.failing(1)];
  expect(await cache.get('/users/1', { variant: { tenant: 'acme' } })).toBe(old);
  await cache.invalidate(User(1), { soft: true });
  expect(await service.revalidating(1)).toBe(old);
  await until(async () => (await service.revalidating(1)) !== old);
  service.load = () => Promise.reject(new Error('down'));
  expect(await service.failing(1)).toBe(fallback);
  await cache.invalidate(User(1));
  await expect(service.failing(1)).rejects.toThrow('down');
  await expect(service.revalidating(1)).rejects.toThrow('down');
});

test('what cannot be cached is still served, with one run and a warning', async () => {
  const Filtered = tracker('Filtered', { keys: ['/users/*'] });
  const slow = latch();
  @Injectable()
  class Odd extends Service {
    @Cached() async unkeepable() {
      return { run: ++runs, save() {} };
    }
    @Cached() async huge() {
      return { run: ++runs, bytes: Buffer.alloc(17 * 2 ** 20) };
    }
    @Cached() sync() {
      return { run: ++runs };
    }
    @Cached() @Track(Filtered) async filtered() {
      return { run: ++runs };
    }
    @Cached() @Track(Member) async untracked() {
      return { run: ++runs };
    }
    @Cached({ timeout: 1 }) async late() {
      await slow.opened;
      return 'late';
    }
    @Cached() promising() {
      return Promise.resolve(++runs);
    }
    @Cached() async failing() {
      runs++;
      await slow.opened;
      throw new Error('down');
    }
  }
  const { app, warnings } = await startContext({ providers: [Odd] });
  const odd = app.get(Odd);
  for (const name of ['unkeepable', 'huge', 'sync', 'filtered', 'untracked'] as const) {
    const before = runs;
    expect([(await odd[name]()).run, (await odd[name]()).run]).toEqual([before + 1, before + 2]);
    expect(warnings.splice(0)).toEqual([expect.stringContaining(`Odd.${name}`)]);
  }
  expect(odd.sync()).toEqual({ run: runs });
  await odd.promising();
  expect(await isCached(() => odd.promising())).toBe(true);

  const before = runs;
  const outcomes = Promise.allSettled([odd.late(), odd.failing(), odd.failing()]);
  await until(() => runs > before);
  setTimeout(slow.open, 20);
  expect(await outcomes).toMatchObject([
    { value: 'late' },
    { reason: { message: 'down' } },
    { reason: { message: 'down' } },
  ]);
  expect([runs, warnings]).toEqual([before + 1, [expect.stringMatching(/Odd.late.*timeout/)]]);
});

test('@Invalidates on Observables and sync methods, and with bad arguments', async () => {
  @Injectable()
  class Writer extends Service {
    @Invalidates(User) stream(_id: number, source: any) {
      return source;
    }
    @Invalidates(User) sync(id: number) {
      return id;
    }
  }
  const { app, cache, warnings } = await startContext({ providers: [Writer] });
  const writer = app.get(Writer);
  for (const source of [of(1), throwError(() => new Error('half done'))]) {
    const stream = writer.stream(1, source);
    await until(() => cache.set('late', 1, { trackers: [User(1)] }));
    await Promise.allSettled([lastValueFrom(stream)]);
    expect(await cache.has('late')).toBe(false);
  }
  const held = holdInvalidations(cache);
  const subscription = writer.stream(1, NEVER).subscribe();
  await until(() => held.count === 1);
  subscription.unsubscribe();
  expect(writer.sync(2)).toBe(2);
  await until(() => held.count === 3);
  await writer.write('seven');
  expect(warnings).toEqual([
    expect.stringContaining('Make the method async'),
    expect.stringContaining('invalidated nothing'),
  ]);
});

test('a decorator that can have no effect stops the start', async () => {
  @Invalidates(User)
  class Plain {
    method() {}
  }
  class Listener {
    @Cached() @OnEvent('a') method() {}
  }
  class Timer {
    @Invalidates(User) @Cron('* * * * *') method() {}
  }
  class Message {
    @Track(User) @MessagePattern('a') method(@Payload('name') _name: string) {}
  }
  class Varied {
    @Cached({ vary: () => 1 }) async method() {}
  }
  class Generating {
    @Invalidates(User) async *method() {}
  }
  @Controller()
  class Keyed {
    @Get() @Cached({ key: () => 'a' }) method() {}
  }
  @Controller()
  class Rescoped {
    @Get() @Scoped() method() {}
  }
  const cases = [
    [Plain, '@Invalidates(User) on the class Plain applies to none'],
    [Listener, '@Cached on Listener.method would skip'],
    [Timer, 'Timer.method needs "id"'],
    [Message, 'Message.method needs "id"'],
    [Varied, 'cannot take "vary"'],
    [Generating, 'cannot act on a generator'],
    [Keyed, 'cannot take "key"'],
    [Rescoped, '@Scoped on Rescoped.method'],
  ] as const;
  for (const [type, message] of cases) await expect(startContext({ providers: [type] })).rejects.toThrow(message);
  expect(() => {
    class Static {
      @Cached() static method() {}
    }
    return Static;
  }).toThrow('goes on a class or an instance method');
});

test("an app without the module says so, and does not borrow another app's client", async () => {
  const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => {});
  onCleanup(() => warn.mockRestore());
  await startContext({ providers: [Service] });
  @Module({ providers: [Service] })
  class Bare {}
  const app = await NestFactory.createApplicationContext(Bare, QUIET);
  expect(await isCached(() => app.get(Service).echo())).toBe(false);
  expect(warn.mock.calls).toEqual([[expect.stringContaining('Service.echo ran without')]]);
});
