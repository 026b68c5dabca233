import 'reflect-metadata';
import { AsyncResource } from 'node:async_hooks';
import { type CanActivate, Module, type ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { KeyTracker } from 'keytracker';
import { KeyTrackerModule } from 'keytracker/nest';
import { clientOptions, onCleanup, Org } from '../nest/harness.js';

export * from '../nest/harness.js';

export const QUIET = { logger: false, abortOnError: false } as const;

export function appModule({ imports = [], ...metadata }: ModuleMetadata) {
  const warnings: string[] = [];
  const logger = { warn: (message: string) => void warnings.push(message) };
  @Module({ ...metadata, imports: [...imports, KeyTrackerModule.forRoot(clientOptions({ logger }))] })
  class AppModule {}
  return { AppModule, warnings };
}

/** An app with no server. */
export async function startContext(metadata: ModuleMetadata) {
  const { AppModule, warnings } = appModule(metadata);
  const app = await NestFactory.createApplicationContext(AppModule, QUIET);
  onCleanup(() => app.close());
  return { app, cache: app.get(KeyTracker), warnings };
}

/** Its tag links a key only where the scope opened before the guards. */
export const taggingGuard: CanActivate = {
  async canActivate() {
    Org('guard');
    return true;
  },
};

/** Holds back the client's invalidations, to show who waits for them. */
export function holdInvalidations(cache: KeyTracker) {
  const invalidate = cache.invalidate.bind(cache);
  let release!: () => void;
  const released = new Promise<void>((resolve) => (release = resolve));
  const held = { count: 0, release };
  cache.invalidate = async (...args) => {
    held.count++;
    await released;
    return invalidate(...args);
  };
  onCleanup(release);
  return held;
}

/** Has each WebSocket's messages arrive in one scope, as on a server that keeps that of the upgrade request. */
export function scopeConnections(app: any, cache: KeyTracker) {
  app.getHttpServer().prependListener('upgrade', (_request: unknown, socket: any) =>
    cache.run(() => {
      Org('upgrade');
      socket.emit = AsyncResource.bind(socket.emit, 'upgrade', socket);
    }),
  );
}
