import { currentFrame, integrationOf } from '@keytracker/core';
import { Inject } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import type { Runtime } from '../support/runtime.js';
import { Providers } from './providers.js';

export interface App {
  readonly runtime: Runtime;
  readonly providers: Providers;
}

const CONTAINER = Symbol('keytracker.container');
/** Registered, because a library's decorators may come from another installed copy of the SDK. */
const APP = Symbol.for('keytracker.app');

const containers = new WeakMap<object, object>();
const openApps = new Set<App>();

/**
 * Two apps may share a class, so each instance must know its own. Nest tells it, whatever the provider's scope. Every
 * app has the container and it depends on nothing, so this can neither fail nor make a cycle.
 */
export function injectApp(prototype: object): void {
  if (CONTAINER in prototype) return;
  Object.defineProperty(prototype, CONTAINER, {
    set(this: object, modules: ModulesContainer) {
      containers.set(this, modules);
    },
  });
  Inject(ModulesContainer)(prototype, CONTAINER);
}

export function openApp(runtime: Runtime, modules: ModulesContainer): App {
  const app = { runtime, providers: new Providers(modules) };
  Object.defineProperty(modules, APP, { value: app, configurable: true });
  openApps.add(app);
  integrationOf(runtime.cache).onClose(async () => void openApps.delete(app));
  return app;
}

export function appOf(instance: object): App | undefined {
  const modules = containers.get(instance);
  if (modules !== undefined) return Reflect.get(modules, APP);
  // Nest injects nothing into what `useFactory`, `useValue` or the app's own code made.
  const holders = [...openApps].filter(({ providers }) => openApps.size === 1 || providers.holds(instance));
  if (holders.length === 1) return holders[0];
  return [...openApps].find(({ runtime }) => runtime.cache === currentFrame()?.scope.client.api);
}
