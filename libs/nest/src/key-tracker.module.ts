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
import { Entries } from './entries/entries.js';
import { KeyTrackerHealthIndicator } from './health/key-tracker.health.js';
import { openRequestScopes } from './http/request-scope.js';
import {
  ConfigurableModuleClass,
  type KeyTrackerModuleOptions,
  MODULE_OPTIONS_TOKEN,
} from './key-tracker.module-definition.js';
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
  readonly #runtime: Runtime;
  readonly #entries: Entries;
  readonly #adapterHost: HttpAdapterHost;
  readonly #config: ApplicationConfig;
  readonly #modules: ModulesContainer;
  readonly #rules: KeyTrackerModuleOptions['rules'];
  readonly #expose: KeyTrackerModuleOptions['expose'];

  constructor(
    @Inject(KeyTracker) cache: KeyTracker,
    @Inject(HttpAdapterHost) adapterHost: HttpAdapterHost,
    @Inject(ApplicationConfig) config: ApplicationConfig,
    @Inject(ModulesContainer) modules: ModulesContainer,
    @Inject(MODULE_OPTIONS_TOKEN) options: KeyTrackerModuleOptions,
  ) {
    super();
    this.#runtime = new Runtime(cache);
    this.#entries = new Entries(this.#runtime, modules, config);
    this.#adapterHost = adapterHost;
    this.#config = config;
    this.#modules = modules;
    this.#rules = options?.rules;
    this.#expose = options?.expose;
  }

  /** Nest calls this once the app's prefix and global interceptors are known, and before it builds the routes. */
  configure(): Promise<void> {
    return this.#start(async () => {
      openRequestScopes(this.#adapterHost.httpAdapter, {
        cache: this.#runtime.cache,
        routes: bindRoutes(this.#runtime, this.#modules, this.#config),
        exposure: new Exposure(this.#runtime.cache, this.#expose ?? {}, 'expose'),
      });
      await installRules(this.#runtime, this.#modules, this.#rules);
    });
  }

  /** A global module's hook runs before those of the modules that use the cache. */
  onModuleInit(): Promise<void> {
    return this.#start(() => {
      this.#entries.check();
      return adoptCacheManagers(this.#modules, this.#config);
    });
  }

  onApplicationBootstrap(): void {
    this.#entries.started();
  }

  /** The last of the shutdown hooks: the server has finished its requests by then. */
  onApplicationShutdown(): Promise<void> {
    return this.#runtime.close();
  }

  async #start(step: () => unknown): Promise<void> {
    try {
      await step();
    } catch (error) {
      // Nobody closes an app that failed to start, and an open client would keep the process alive.
      await this.#runtime.close();
      throw error;
    }
  }
}
