import { Agent, request, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { type Cache, CACHE_MANAGER, CacheModule } from '@nestjs/cache-manager';
import { Module } from '@nestjs/common';
import { type AbstractHttpAdapter, NestFactory } from '@nestjs/core';
import { KeyTracker, type KeyTrackerOptions } from 'keytracker';
import { trackedStore } from 'keytracker/cache-manager';
import { KeyTrackerModule } from 'keytracker/nest';
import type { Role } from '../../workload.js';
import { Context } from '../context.js';
import type { Headers } from './callers.js';
import { ReadController, TenantController } from './read-controllers.js';
import { Accounts, Reports } from './services.js';
import { RULES, WriteController } from './write-controller.js';

/** A process's Nest app, as its own readers and writers reach it. */
export interface App {
  readonly context: Context;
  readonly accounts: Accounts;
  readonly manager: Cache;
  /** A request over loopback. Gives the parsed body, and rejects where the status is no success. */
  send<Body>(method: 'GET' | 'POST', path: string, headers?: Headers): Promise<Body>;
  /** Grows whenever the client reports a problem. Decorators and rules tell of a failed invalidation in no other way. */
  problems(): number;
}

@Module({})
class AppModule {}

export async function startApp(
  role: Role,
  options: KeyTrackerOptions,
  makeContext: (cache: KeyTracker) => Context,
): Promise<App> {
  const module = {
    module: AppModule,
    imports: [
      KeyTrackerModule.forRoot({ ...options, rules: RULES }),
      CacheModule.registerAsync({
        inject: [KeyTracker],
        useFactory: (cache: KeyTracker) => ({ stores: [trackedStore(cache)] }),
      }),
    ],
    controllers: [ReadController, TenantController, WriteController],
    providers: [{ provide: Context, inject: [KeyTracker], useFactory: makeContext }, Accounts, Reports],
  };
  const nest = await NestFactory.create(module, await adapterOf(role), { logger: ['error'] });
  await nest.listen(0, '127.0.0.1');
  const server = nest.getHttpServer() as Server;
  // After a pause, the server would close idle connections just as the client reuses them.
  server.keepAliveTimeout = 0;
  const context = nest.get(Context);
  let problems = 0;
  for (const type of ['warning', 'registry-error'] as const) context.cache.on(type, () => problems++);
  return {
    context,
    accounts: nest.get(Accounts),
    manager: nest.get(CACHE_MANAGER),
    send: senderTo((server.address() as AddressInfo).port, role),
    problems: () => problems,
  };
}

async function adapterOf({ platform }: Role): Promise<AbstractHttpAdapter> {
  return platform === 'express'
    ? new (await import('@nestjs/platform-express')).ExpressAdapter()
    : new (await import('@nestjs/platform-fastify')).FastifyAdapter();
}

export function senderTo(port: number, { app }: Role): App['send'] {
  const agent = new Agent({ keepAlive: true });
  return <Body>(method: string, path: string, given?: Headers) =>
    new Promise<Body>((resolve, reject) => {
      // One name for all of an app's processes, so that they share their responses in Redis.
      const headers = { ...given, host: `${app}.test` };
      const sent = request({ agent, host: '127.0.0.1', port, method, path, headers }, (response) => {
        const parse = (body: string): Body => {
          if (response.statusCode! < 300) return JSON.parse(body) as Body;
          throw new Error(`${method} ${path} gave ${response.statusCode}: ${body}`);
        };
        resolve(text(response).then(parse));
      });
      sent.on('error', reject).end();
    });
}
