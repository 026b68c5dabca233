import 'reflect-metadata';
import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { applyDecorators, Controller, Get, Module, Param, UseInterceptors } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { serve } from '../run/serve.js';
import { APP, type Place, Team, TTL_MS, User, type Value, valueOf } from '../workload.js';

export type Flavour = 'cached' | 'interceptor' | 'interceptor and module' | 'module' | 'plain';

async function partsOf(flavour: Flavour, { registry, schema, lease, registryTimeout }: Place) {
  if (flavour === 'plain') return { imports: [], decorators: [] };
  const stock = { imports: [CacheModule.register({ ttl: TTL_MS })], decorators: [UseInterceptors(CacheInterceptor)] };
  if (flavour === 'interceptor') return stock;
  const { Cached, KeyTrackerModule, Track } = await import('keytracker/nest');
  const module = KeyTrackerModule.forRoot({
    app: APP,
    registry,
    schema,
    lease,
    registryTimeout,
    requireRegistry: true,
  });
  if (flavour === 'interceptor and module') return { ...stock, imports: [...stock.imports, module] };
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
  const server = (await app.listen(0, '127.0.0.1')) as Server;
  return { port: () => (server.address() as AddressInfo).port, handled: () => handled };
}

serve(open);
