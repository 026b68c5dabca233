import 'reflect-metadata';
import type { Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';

/** Serves a Nest app on a free loopback port. The `process` lines are for the demo's launcher: yours needs none. */
export async function serve(module: Type): Promise<void> {
  const app = await NestFactory.create(module, { logger: ['fatal', 'error', 'warn'] });
  app.enableShutdownHooks();
  await app.listen(0, '127.0.0.1');

  process.once('disconnect', () => process.kill(process.pid, 'SIGTERM'));
  process.send?.(await app.getUrl());
}
