import { integrationOf } from '@keytracker/core';
import { Exposure } from '@keytracker/http';
import {
  Global,
  Inject,
  Logger,
  Module,
  type NestModule,
  type OnApplicationBootstrap,
  type OnApplicationShutdown,
  type OnModuleInit,
} from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import { createKeyTracker, KeyTracker } from 'keytracker';
import { trackSql } from 'keytracker/pg';
import { actAfterGuards } from './after-guards.js';
import { stopAfterHits } from './after-hits.js';
import { watchContext } from './callers/ambient-context.js';
import { watchUnlistedStorages } from './callers/unlisted-storages.js';
import { openOperationScopes } from './entries/graphql.js';
import { openMessageScopes } from './entries/microservices.js';
import { openSocketScopes } from './entries/websockets.js';
import { KeyTrackerHealthIndicator } from './health/key-tracker.health.js';
import { openRequestScopes } from './http/request-scope.js';
import {
  ConfigurableModuleClass,
  type KeyTrackerModuleOptions,
  MODULE_OPTIONS_TOKEN,
} from './key-tracker.module-definition.js';
import { checkClass } from './methods/method-plan.js';
import { type App, openApp } from './methods/owning-app.js';
import { wrapHandlers } from './methods/wrap-method.js';
import { adoptCacheManagers } from './propagation/cache-managers.js';
import { bindRoutes } from './routes/bind-routes.js';
import { installRules } from './rules/install-rules.js';
import { Runtime } from './support/runtime.js';

/** Provides `KeyTracker` to the whole app, opens a scope for each request, and runs the decorators. */
@Global()
@Module({
  providers: [
    {
      provide: KeyTracker,
      inject: [MODULE_OPTIONS_TOKEN],
      useFactory: async (given: KeyTrackerModuleOptions) => {
        const { rules, expose, sql, ...options } = { ...given };
        const cache = await createKeyTracker({ ...options, logger: options.logger ?? new Logger('KeyTracker') });
        try {
          if (sql !== undefined) await trackSql(cache, sql);
        } catch (error) {
          await cache.close();
          throw error;
        }
        return cache;
      },
    },
    KeyTrackerHealthIndicator,
  ],
  exports: [KeyTrackerHealthIndicator, KeyTracker],
})
export class KeyTrackerModule
  extends ConfigurableModuleClass
  implements NestModule, OnModuleInit, OnApplicationBootstrap, OnApplicationShutdown
{
  readonly #app: App;
  readonly #adapterHost: HttpAdapterHost;
  readonly #config: ApplicationConfig;
  readonly #modules: ModulesContainer;
  readonly #options: KeyTrackerModuleOptions | undefined;

  constructor(
    @Inject(KeyTracker) cache: KeyTracker,
    @Inject(HttpAdapterHost) adapterHost: HttpAdapterHost,
    @Inject(ApplicationConfig) config: ApplicationConfig,
    @Inject(ModulesContainer) modules: ModulesContainer,
    @Inject(MODULE_OPTIONS_TOKEN) options: KeyTrackerModuleOptions,
  ) {
    super();
    this.#app = openApp(new Runtime(cache), modules);
    this.#adapterHost = adapterHost;
    this.#config = config;
    this.#modules = modules;
    this.#options = options;
    // Nest binds microservices and gateways before any lifecycle hook. A subclass may add handlers to a decorated base.
    this.#app.providers.prototypes().forEach(wrapHandlers);
    openMessageScopes(this.#app, modules);
    openSocketScopes(cache, config);
  }

  /** Nest calls this once the app's prefix and global interceptors are known, and before it builds the routes. */
  configure(): Promise<void> {
    const { runtime } = this.#app;
    return this.#start(async () => {
      const exposure = new Exposure(runtime.cache, this.#options?.expose ?? {}, 'expose');
      actAfterGuards();
      stopAfterHits();
      openRequestScopes(this.#adapterHost.httpAdapter, {
        cache: runtime.cache,
        routes: bindRoutes(runtime, this.#modules, this.#config),
        exposure,
      });
      await exposure.starting;
      await installRules(runtime, this.#modules, this.#options?.rules);
    });
  }

  /** A global module's hook runs before those of the modules that use the cache. */
  onModuleInit(): Promise<void> {
    const { providers } = this.#app;
    return this.#start(() => {
      providers.findContexts().forEach(watchContext);
      integrationOf(this.#app.runtime.cache).afterClose(watchUnlistedStorages());
      for (const prototype of providers.prototypes()) {
        wrapHandlers(prototype);
        checkClass(prototype);
      }
      return adoptCacheManagers(this.#app.runtime, this.#modules, this.#config);
    });
  }

  /** GraphQL builds its schemas while the modules start. */
  onApplicationBootstrap(): void {
    openOperationScopes(this.#app);
  }

  /** The last of the shutdown hooks: the server has finished its requests by then. */
  onApplicationShutdown(): Promise<void> {
    return this.#app.runtime.close();
  }

  async #start(step: () => unknown): Promise<void> {
    try {
      await step();
    } catch (error) {
      // Nobody closes an app that failed to start, and an open client would keep the process alive.
      await this.#app.runtime.close();
      throw error;
    }
  }
}
