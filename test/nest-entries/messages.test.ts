import 'reflect-metadata';
import { once } from 'node:events';
import { describe, expect, test } from '@jest/globals';
import { Controller, Inject, Scope, UseGuards } from '@nestjs/common';
import { ModulesContainer, NestFactory } from '@nestjs/core';
import { ClientProxyFactory, EventPattern, MessagePattern, Payload, Transport } from '@nestjs/microservices';
import { IoAdapter } from '@nestjs/platform-socket.io';
import { WsAdapter } from '@nestjs/platform-ws';
import { MessageBody, SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { KeyTracker } from 'keytracker';
import { Cached, Invalidates, Track } from 'keytracker/nest';
import { defer, firstValueFrom, of } from 'rxjs';
import { io } from 'socket.io-client';
import WebSocket from 'ws';
import { freePort } from '../support/ports.js';
import {
  appModule,
  holdInvalidations,
  linkedKeys,
  onCleanup,
  Org,
  QUIET,
  scopeConnections,
  startApp,
  staysPending,
  taggingGuard,
  until,
  User,
} from './harness.js';

@Controller()
class Handlers {
  runs = 0;
  constructor(@Inject(KeyTracker) readonly cache: KeyTracker) {}

  @MessagePattern('store')
  @Track(User)
  store({ id }: { id: number }) {
    return defer(() => this.cache.set(`key-${id}`, 1));
  }

  @MessagePattern('undecorated')
  undecorated(id: number) {
    return defer(() => (User(id), this.cache.set('undecorated', 1)));
  }

  @Cached()
  @Track(User)
  @MessagePattern('read')
  read(@Payload('id') _id: number) {
    return ++this.runs;
  }

  @MessagePattern('write')
  @Invalidates(User)
  write(@Payload() _id: number) {
    return of('written');
  }

  @EventPattern('changed')
  @Invalidates(User)
  changed() {}
}

@Controller({ scope: Scope.REQUEST })
class Listener {
  @EventPattern('changed')
  @Invalidates(Org)
  changed() {}
}

async function startService(kind: string) {
  const transport = { transport: Transport.TCP, options: { host: '127.0.0.1', port: await freePort() } } as const;
  const { AppModule, warnings } = appModule({ controllers: [Handlers, Listener] });
  const app: any = await (kind === 'hybrid'
    ? NestFactory.create(AppModule, QUIET)
    : NestFactory.createMicroservice(AppModule, { ...transport, ...QUIET }));
  onCleanup(() => app.close());
  const service = kind === 'hybrid' ? app.connectMicroservice(transport, { deferInitialization: true }) : app;
  service.useGlobalGuards(taggingGuard);
  await service.listen();
  await app.init();
  const client = ClientProxyFactory.create(transport);
  onCleanup(() => client.close());
  const send = (pattern: string, data: unknown) => firstValueFrom(client.send(pattern, data));
  return { cache: app.get(KeyTracker) as KeyTracker, client, send, warnings };
}

describe.each(['standalone', 'hybrid'])('a %s microservice', (kind) => {
  test('has a scope for each message, from its global guards to its Observable', async () => {
    const { cache, send } = await startService(kind);
    await send('store', { id: 1 });
    await send('store', { id: 2 });
    await send('undecorated', 3);
    expect(await linkedKeys(cache, User(1))).toEqual(['key-1']);
    expect(await linkedKeys(cache, User(3))).toEqual(['undecorated']);
    expect(await linkedKeys(cache, Org('guard'))).toEqual(['key-1', 'key-2', 'undecorated']);
  });

  test('caches, and invalidates before it replies and in each handler of an event', async () => {
    const { cache, client, send, warnings } = await startService(kind);
    expect([await send('read', { id: 1 }), await send('read', { id: 1 })]).toEqual([1, 1]);
    const held = holdInvalidations(cache);
    const reply = send('write', 1);
    await until(() => held.count > 0);
    expect(await staysPending(reply)).toBe(true);
    held.release();
    expect([await reply, await send('read', { id: 1 })]).toEqual(['written', 2]);

    await cache.set('user', 1, { trackers: [User(5)] });
    await cache.set('org', 1, { trackers: [Org('acme')] });
    await firstValueFrom(client.emit('changed', { id: 5, org: 'acme' }), { defaultValue: undefined });
    await until(async () => !(await cache.has('user')) && !(await cache.has('org')));
    expect(warnings).toEqual([]);
  });
});

test('where Nest does not tell of its servers, the scope opens with the handler', async () => {
  const { getRpcTargetRegistry } = ModulesContainer.prototype;
  Object.assign(ModulesContainer.prototype, { getRpcTargetRegistry: undefined });
  onCleanup(() => Object.assign(ModulesContainer.prototype, { getRpcTargetRegistry }));
  const { cache, send } = await startService('standalone');
  await send('undecorated', 3);
  expect([await linkedKeys(cache, User(3)), await linkedKeys(cache, Org('guard'))]).toEqual([['undecorated'], []]);
});

@WebSocketGateway()
@Track(User)
@UseGuards(taggingGuard)
class Gateway {
  constructor(@Inject(KeyTracker) readonly cache: KeyTracker) {}

  @SubscribeMessage('store')
  store(_client: unknown, { id }: { id: number }) {
    return defer(async () => ({ event: 'done', data: await this.cache.set(`key-${id}`, 1) }));
  }

  @Invalidates(User)
  @SubscribeMessage('write')
  write(@MessageBody('id') _id: number) {
    return { event: 'done', data: true };
  }
}

const SOCKETS = {
  ws: {
    Adapter: WsAdapter,
    async connect(port: number) {
      const socket = new WebSocket(`ws://127.0.0.1:${port}`);
      onCleanup(() => socket.terminate());
      await once(socket, 'open');
      return async (event: string, data: unknown) => {
        socket.send(JSON.stringify({ event, data }));
        return JSON.parse((await once(socket, 'message'))[0]).data;
      };
    },
  },
  'socket.io': {
    Adapter: IoAdapter,
    async connect(port: number) {
      const socket = io(`ws://127.0.0.1:${port}`, { transports: ['websocket'] });
      onCleanup(() => socket.close());
      return (event: string, data: unknown) => new Promise((resolve) => socket.once('done', resolve).emit(event, data));
    },
  },
};

test.each(['ws', 'socket.io'] as const)(
  'a %s gateway has a scope for each message, never the connection',
  async (name) => {
    const { Adapter, connect } = SOCKETS[name];
    const { app, cache, port, warnings } = await startApp('express', {
      providers: [Gateway],
      setup: (app) => app.useWebSocketAdapter(new Adapter(app.getHttpServer())),
    });
    scopeConnections(app, cache);
    const send = await connect(port);
    expect(await send('store', { id: 1 })).toBe(true);
    await cache.invalidate(User(2));
    expect(await send('store', { id: 2 })).toBe(true);
    expect(await linkedKeys(cache, User(1))).toEqual(['key-1']);
    expect(await linkedKeys(cache, Org('guard'))).toEqual(['key-1', 'key-2']);
    expect(await linkedKeys(cache, Org('upgrade'))).toEqual([]);
    await send('write', { id: 1 });
    expect([await cache.has('key-1'), await cache.has('key-2'), warnings]).toEqual([false, true, []]);
  },
);
