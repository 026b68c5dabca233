import { currentFrame } from '@keytracker/core';
import type { ModulesContainer } from '@nestjs/core';
import { ownerOf } from '../declarations/declarations.js';
import { kindsAt } from '../methods/method-plan.js';
import { type App, appOf } from '../methods/owning-app.js';
import { aroundMethod } from '../support/around-method.js';
import { methodNamesOf } from '../support/reflection.js';
import { inFreshScope, scopedHandler } from '../support/unit-scope.js';

const SCOPED = Symbol('keytracker.scoped');

type Handler = (...args: unknown[]) => unknown;

interface Server {
  addHandler?(pattern: unknown, handler: Handler, ...rest: unknown[]): unknown;
}

/**
 * Opens a scope for each message, before its guards. A hybrid app's microservices take no global enhancers from it,
 * but every transport gets its handlers through `addHandler`.
 */
export function openMessageScopes(app: App, modules: ModulesContainer): void {
  if (typeof modules.getRpcTargetRegistry !== 'function') return scopeMethods(app);
  modules.getRpcTargetRegistry<Server>().subscribe((server) => {
    const addHandler = server.addHandler?.bind(server);
    if (addHandler === undefined) return;
    server.addHandler = (pattern, handler, ...rest) =>
      addHandler(pattern, scopedHandler(app.runtime.cache, handler), ...rest);
  });
}

/** Early releases of Nest 11 do not tell of their servers, so the scope opens only with the handler itself. */
function scopeMethods({ providers }: App): void {
  for (const prototype of providers.prototypes()) {
    for (const name of methodNamesOf(prototype)) {
      const owner = ownerOf(prototype, name);
      if (!kindsAt(prototype, name)[0]!.startsWith('message') || Reflect.hasOwnMetadata(SCOPED, owner, name)) continue;
      Reflect.defineMetadata(SCOPED, true, owner, name);
      aroundMethod(owner, name, (method, self, args) => {
        const invoke = (): unknown => Reflect.apply(method, self, args);
        const frame = currentFrame();
        const app = frame?.scope.isUnit ? undefined : appOf(Object(self));
        return app === undefined ? invoke() : inFreshScope(app.runtime.cache, invoke);
      });
    }
  }
}
