import 'reflect-metadata';
import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { applyDecorators, Controller, Get, Module, Param, UseInterceptors } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { makeRoomForProperties } from '../run/borrowed.js';
import { keepToCoreOf } from '../run/own-core.js';
import { serve } from '../run/serve.js';
import { APP, type Place, Team, TTL_MS, User, type Value, valueOf } from '../workload.js';

export type Flavour = 'cached' | 'interceptor' | 'module' | 'plain' | 'scoped';

interface Express {
  request: object;
  response: object;
  handle(request: object, response: object, done: unknown): void;
}

/** For an app without the module. `scoped` adds the least that any scope costs. */
function help(express: Express, scoped: boolean): void {
  const { handle } = express;
  const storage = new AsyncLocalStorage();
  express.handle = (request, response, done) => {
    makeRoomForProperties(request, express.request);
    makeRoomForProperties(response, express.response);
    if (scoped) storage.run({}, () => handle.call(express, request, response, done));
    else handle.call(express, request, response, done);
  };
}

async function partsOf(flavour: Flavour, { registry, schema, lease, registryTimeout }: Place) {
  if (flavour === 'plain' || flavour === 'scoped') return { imports: [], decorators: [] };
  if (flavour === 'interceptor') {
    return { imports: [CacheModule.register({ ttl: TTL_MS })], decorators: [UseInterceptors(CacheInterceptor)] };
  }
  const { Cached, KeyTrackerModule, Track } = await import('keytracker/nest');
  const module = KeyTrackerModule.forRoot({
    app: APP,
    registry,
    schema,
    lease,
    registryTimeout,
    requireRegistry: true,
  });
  return {
    imports: [module],
    decorators: flavour === 'cached' ? [Track(User), Track(Team), Cached({ ttl: TTL_MS })] : [],
  };
}

/** One Nest app on Express, with one route. */
export async function open(setup: Place & { flavour: Flavour }) {
  const { imports, decorators } = await partsOf(setup.flavour, setup);
  const user = valueOf(7);
  let handled = 0;

  @Controller('users')
  class Users {
    @Get(':id')
    @applyDecorators(...(decorators as MethodDecorator[]))
    find(@Param('id') id: string): Value | undefined {
      handled++;
      return id === '7' ? user : undefined;
    }
  }

  @Module({ imports, controllers: [Users] })
  class App {}

  const app = await NestFactory.create(App, { logger: ['error'] });
  if (setup.flavour !== 'cached' && setup.flavour !== 'module') {
    help(app.getHttpAdapter().getInstance() as Express, setup.flavour === 'scoped');
  }
  const server = (await app.listen(0, '127.0.0.1')) as Server;
  keepToCoreOf('server');
  return { port: () => (server.address() as AddressInfo).port, handled: () => handled };
}

serve(open);
