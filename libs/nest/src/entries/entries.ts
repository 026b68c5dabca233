import { integrationOf } from '@keytracker/core';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import { watchContext } from '../callers/ambient-context.js';
import { checkClass } from '../methods/method-plan.js';
import { type App, forgetApp, openApp } from '../methods/owning-app.js';
import { wrapHandlers } from '../methods/wrap-method.js';
import type { Runtime } from '../support/runtime.js';
import { openOperationScopes } from './graphql.js';
import { openMessageScopes } from './microservices.js';
import { openSocketScopes } from './websockets.js';

/** The ways into an app other than HTTP. */
export class Entries {
  readonly #app: App;

  /** Nest binds microservices and gateways before any lifecycle hook, so this cannot wait for one. */
  constructor(runtime: Runtime, modules: ModulesContainer, config: ApplicationConfig) {
    this.#app = openApp(runtime, modules);
    // A subclass may add handlers to a decorated base.
    this.#app.providers.prototypes().forEach(wrapHandlers);
    openMessageScopes(this.#app, modules);
    openSocketScopes(runtime.cache, config);
    integrationOf(runtime.cache).onClose(async () => forgetApp(this.#app));
  }

  /** Throws where a decorator cannot do its work. */
  check(): void {
    this.#app.providers.findContexts().forEach(watchContext);
    for (const prototype of this.#app.providers.prototypes()) {
      wrapHandlers(prototype);
      checkClass(prototype);
    }
  }

  /** GraphQL builds its schemas while the modules start. */
  started(): void {
    openOperationScopes(this.#app);
  }
}
