import 'reflect-metadata';
import { Controller, Get, Inject, Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { KeyTracker } from 'keytracker';
import { serve } from '../run/serve.js';
import { until } from '../run/timing.js';
import { APP, type Place, type Value, valueOf } from '../workload.js';

const ORIGIN_MS = 100;

/** A Nest app with a cached route and a cached method, which counts how often it asked the origin. */
export async function open({ registry, schema, lease, registryTimeout }: Place) {
  const { Cached, KeyTrackerModule } = await import('keytracker/nest');
  let calls = 0;
  const load = (): Promise<Value> => (calls++, sleep(ORIGIN_MS, valueOf(7)));

  @Injectable()
  class Users {
    @Cached()
    async find(): Promise<Value> {
      return load();
    }
  }

  @Controller()
  class Pages {
    @Inject(Users) readonly users!: Users;

    @Get('route')
    @Cached()
    route(): Promise<Value> {
      return load();
    }

    @Get('method')
    method(): Promise<Value> {
      return this.users.find();
    }
  }

  const module = KeyTrackerModule.forRoot({
    app: APP,
    registry,
    schema,
    lease,
    registryTimeout,
    requireRegistry: true,
  });
  @Module({ imports: [module], controllers: [Pages], providers: [Users] })
  class App {}

  const app = await NestFactory.create(App, { logger: ['error'] });
  const server = (await app.listen(0, '127.0.0.1')) as Server;
  return {
    port: () => (server.address() as AddressInfo).port,
    calls: () => calls,
    awaitOutage: () => until('the lease to end', () => !app.get(KeyTracker).stats().lease.held),
  };
}

serve(open);
