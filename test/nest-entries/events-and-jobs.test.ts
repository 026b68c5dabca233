import 'reflect-metadata';
import { setImmediate } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import { BullModule, getQueueToken, Processor, WorkerHost } from '@nestjs/bullmq';
import { Controller, Get, Inject, Injectable, SetMetadata } from '@nestjs/common';
import { CommandBus, CommandHandler, CqrsModule, EventBus, EventsHandler, QueryBus, QueryHandler } from '@nestjs/cqrs';
import { EventEmitter2, EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { Cron, ScheduleModule, SchedulerRegistry } from '@nestjs/schedule';
import { Redis } from 'ioredis';
import { KeyTracker } from 'keytracker';
import { Cached, Invalidates, Scoped, Track } from 'keytracker/nest';
import { describeWithRedis, RedisServer } from '../support/redis-server.js';
import {
  holdInvalidations,
  linkedKeys,
  onCleanup,
  Org,
  startApp,
  startContext,
  staysPending,
  until,
  User,
  Users,
} from './harness.js';

const remember = (cache: KeyTracker, id: number) => cache.set(`user-${id}`, 1, { trackers: [User(id)] });

test('@OnEvent invalidates in either order and when it throws; emitAsync waits, and emit does not', async () => {
  @Injectable()
  class Listener {
    @OnEvent('above')
    @Invalidates(User)
    @SetMetadata('kept', true)
    above() {}

    @Invalidates(User)
    @OnEvent('below', { suppressErrors: false })
    below() {
      throw new Error('half done');
    }
  }
  const { app, cache, warnings } = await startContext({
    imports: [EventEmitterModule.forRoot()],
    providers: [Listener],
  });
  const events = app.get(EventEmitter2);
  for (const id of [1, 2, 3]) await remember(cache, id);
  const held = holdInvalidations(cache);
  events.emit('above', 3);
  const emitted = events.emitAsync('above', { id: 1 });
  expect([await staysPending(emitted), await cache.has('user-3')]).toEqual([true, true]);
  held.release();
  await emitted;
  expect(await cache.has('user-1')).toBe(false);
  await expect(events.emitAsync('below', { id: 2 })).rejects.toThrow('half done');
  expect(await cache.has('user-2')).toBe(false);
  await until(async () => !(await cache.has('user-3')));
  expect([Reflect.getMetadata('kept', Listener.prototype.above), warnings]).toEqual([true, []]);
});

test("an event handler shares its request's scope", async () => {
  @Controller()
  class Routes {
    constructor(
      @Inject(KeyTracker) readonly cache: KeyTracker,
      @Inject(EventEmitter2) readonly events: EventEmitter2,
    ) {}

    @Get()
    async get() {
      await this.events.emitAsync('seen', { id: 1, org: 'acme' });
      return [await this.cache.set('page', 1), await this.cache.set('user', 1, { trackers: [User(1)] })];
    }

    @OnEvent('seen')
    @Track(Org)
    @Invalidates(User)
    seen() {}
  }
  const { get, cache } = await startApp('express', { imports: [EventEmitterModule.forRoot()], controllers: [Routes] });
  // What the handler has invalidated may be in a transaction that rolls back.
  expect((await get('/')).json).toEqual([true, false]);
  expect(await linkedKeys(cache, Org('acme'))).toEqual(['page']);
});

test('CQRS handlers take the decorators on the class, in either order, or on the method', async () => {
  class Message {
    constructor(readonly id: number) {}
  }
  class Rename extends Message {}
  class Remove extends Message {}
  class Renamed extends Message {}
  class Find extends Message {}
  @Invalidates(User)
  @CommandHandler(Rename)
  class RenameHandler {
    async execute() {
      return 'renamed';
    }
  }
  @CommandHandler(Remove)
  class RemoveHandler {
    @Invalidates(User)
    async execute() {
      throw new Error('half done');
    }
  }
  @EventsHandler(Renamed)
  @Invalidates(User)
  class RenamedHandler {
    handle() {}
  }
  @QueryHandler(Find)
  @Track(User)
  @Cached({ key: (query: Find) => `user-${query.id}` })
  class FindHandler {
    runs = 0;
    async execute() {
      return ++this.runs;
    }
  }
  const { app, warnings } = await startContext({
    imports: [CqrsModule.forRoot()],
    providers: [RenameHandler, RemoveHandler, RenamedHandler, FindHandler],
  });
  const find = () => app.get(QueryBus).execute(new Find(1));
  expect([await find(), await find()]).toEqual([1, 1]);
  expect([await app.get(CommandBus).execute(new Rename(1)), await find()]).toEqual(['renamed', 2]);
  await expect(app.get(CommandBus).execute(new Remove(1))).rejects.toThrow('half done');
  expect(await find()).toBe(3);
  app.get(EventBus).publish(new Renamed(1));
  await until(async () => (await find()) > 3);
  expect(warnings).toEqual([]);
});

test('each run of a cron job has a fresh scope, and invalidates', async () => {
  @Injectable()
  class Jobs {
    runs = 0;
    constructor(@Inject(KeyTracker) readonly cache: KeyTracker) {}

    @Scoped()
    @Cron('0 0 1 1 *', { name: 'warm', waitForCompletion: true })
    async warm() {
      User(++this.runs);
      await this.cache.set(`run-${this.runs}`, 1);
    }

    @Cron('0 0 1 1 *', { name: 'purge', waitForCompletion: true })
    @Invalidates(Users)
    @Scoped()
    purge() {}
  }
  const { app, cache } = await startContext({ imports: [ScheduleModule.forRoot()], providers: [Jobs] });
  const fire = (name: string) => app.get(SchedulerRegistry).getCronJob(name).fireOnTick();
  await cache.run(async () => {
    await fire('warm');
    await fire('warm');
  });
  expect([await linkedKeys(cache, User(1)), await linkedKeys(cache, User(2))]).toEqual([['run-1'], ['run-2']]);
  await fire('purge');
  expect(await cache.has('run-1')).toBe(false);
});

test("the invalidation comes after another decorator's commit, in either order", async () => {
  const steps: string[] = [];
  const Transactional: MethodDecorator = (_target, _name, descriptor: PropertyDescriptor) => {
    const method = descriptor.value;
    descriptor.value = async function (...args: unknown[]) {
      await method.apply(this, args);
      await setImmediate();
      steps.push('commit');
    };
  };
  @Injectable()
  class Service {
    @Transactional @Invalidates(User) async inner(_id: number) {}
    @Invalidates(User) @Transactional async outer(_id: number) {}
  }
  const { app, cache } = await startContext({ providers: [Service] });
  cache.on('invalidation', () => steps.push('invalidate'));
  await app.get(Service).inner(1);
  await app.get(Service).outer(1);
  expect(steps).toEqual(['commit', 'invalidate', 'commit', 'invalidate']);
});

describeWithRedis('BullMQ', () => {
  test('each job has a fresh scope, and invalidates from its data also when it fails', async () => {
    const redis = await RedisServer.launch();
    onCleanup(() => redis.dispose());
    const connection = new Redis(redis.url, { maxRetriesPerRequest: null });
    onCleanup(() => connection.disconnect());
    @Scoped()
    @Processor('users')
    @Invalidates(User)
    class Worker extends WorkerHost {
      constructor(@Inject(KeyTracker) readonly cache: KeyTracker) {
        super();
      }

      async process({ name }: { name: string }) {
        Org(name);
        await this.cache.set(name, 1);
        if (name === 'fails') throw new Error('half done');
      }
    }
    const { app, cache, warnings } = await startContext({
      imports: [BullModule.forRoot({ connection }), BullModule.registerQueue({ name: 'users' })],
      providers: [Worker],
    });
    for (const id of [1, 2]) await remember(cache, id);
    const queue = app.get(getQueueToken('users'));
    await queue.add('works', { id: 1 });
    await queue.add('fails', { id: 2 });
    await until(async () => (await queue.getCompletedCount()) + (await queue.getFailedCount()) === 2);
    expect([await cache.has('user-1'), await cache.has('user-2'), warnings]).toEqual([false, false, []]);
    expect([await linkedKeys(cache, Org('works')), await linkedKeys(cache, Org('fails'))]).toEqual([
      ['works'],
      ['fails'],
    ]);
  });
});
