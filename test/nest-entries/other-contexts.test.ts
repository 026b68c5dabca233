import 'reflect-metadata';
import asyncHooks from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, jest, test } from '@jest/globals';
import { Controller, Get, Inject, Injectable, Param, UseInterceptors } from '@nestjs/common';
import { EventEmitter2, EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { ClientProxyFactory, MessagePattern, Transport } from '@nestjs/microservices';
import hooked from 'cls-hooked';
import { Cached, Invalidates, Scoped, Track } from 'keytracker/nest';
import type { ClsService as Cls } from 'nestjs-cls';
import { firstValueFrom } from 'rxjs';
import { ClsInterceptor, ClsModule, ClsService, UseCls } from '../nest/nestjs-cls.js';
import { freePort } from '../support/ports.js';
import { linkedKeys, onCleanup, Org, startApp, User } from './harness.js';

test('nestjs-cls, cls-hooked and keytracker each keep their context in one app', async () => {
  const createHook = jest.spyOn(asyncHooks, 'createHook');
  const namespace = hooked.createNamespace('test');
  // cls-hooked never disables its hook, which would slow every later test of this process.
  onCleanup(() => {
    createHook.mock.results.forEach(({ value }: any) => value.disable());
    createHook.mockRestore();
  });

  @Injectable()
  class Service {
    constructor(@Inject(ClsService) readonly cls: Cls) {}
    contexts() {
      return [this.cls.get('id'), namespace.get('id')];
    }

    @Track(User)
    @Cached({ variant: () => ({}) })
    async read(_id: string) {
      await sleep(5);
      return this.contexts();
    }

    @OnEvent('seen')
    @Invalidates(Org)
    seen() {
      return this.contexts();
    }

    @UseCls()
    @Scoped()
    async job(id: string) {
      return enter(this.cls, id, () => this.read(id));
    }
  }
  const enter = (cls: Cls, id: string, work: () => Promise<unknown>) =>
    namespace.runAndReturn(() => {
      cls.set('id', id);
      namespace.set('id', id);
      return work();
    });

  @Controller()
  class Entry {
    constructor(
      @Inject(Service) readonly service: Service,
      @Inject(EventEmitter2) readonly events: EventEmitter2,
    ) {}

    @Get(':id')
    route(@Param('id') id: string) {
      return this.visit(id);
    }

    @MessagePattern('visit')
    @UseInterceptors(ClsInterceptor)
    message(id: string) {
      return this.visit(id);
    }

    visit(id: string) {
      return enter(this.service.cls, id, async () => {
        Org(`visitor-${id}`);
        const inFill = await this.service.read(id);
        const [inListener] = await this.events.emitAsync('seen', { org: 'other' });
        return [...inFill, ...inListener, ...this.service.contexts()];
      });
    }
  }

  const transport = { transport: Transport.TCP, options: { host: '127.0.0.1', port: await freePort() } } as const;
  const { app, get, cache, warnings } = await startApp('express', {
    imports: [ClsModule.forRoot({ global: true, middleware: { mount: true } }), EventEmitterModule.forRoot()],
    controllers: [Entry],
    providers: [Service],
    setup: (app) => app.connectMicroservice(transport).listen(),
  });
  const client = ClientProxyFactory.create(transport);
  onCleanup(() => client.close());
  const ids = ['1', '2', '3', '4'];
  const seen = await Promise.all(
    ids.map(async (id) => (id < '3' ? (await get(`/${id}`)).json : firstValueFrom(client.send('visit', id)))),
  );
  expect(seen).toEqual(ids.map((id) => Array(6).fill(id)));
  for (const id of ids) expect(await linkedKeys(cache, Org(`visitor-${id}`))).toEqual([`Service.read("${id}")`]);
  expect([await app.get(Service).job('5'), warnings]).toEqual([['5', '5'], []]);
});
