import type { KeyTracker } from '@keytracker/core';
import type { ApplicationConfig } from '@nestjs/core';
import { scopedHandler } from '../support/unit-scope.js';

/** Opens a scope for each message, before its guards. Every adapter gets its handlers through `bindMessageHandlers`. */
export function openSocketScopes(cache: KeyTracker, config: ApplicationConfig): void {
  const setAdapter = config.setIoAdapter.bind(config);
  config.setIoAdapter = (adapter) => {
    const bind = adapter.bindMessageHandlers.bind(adapter);
    adapter.bindMessageHandlers = (client, handlers, ...rest) =>
      bind(
        client,
        handlers.map((handler) => ({ ...handler, callback: scopedHandler(cache, handler.callback) })),
        ...rest,
      );
    setAdapter(adapter);
  };
}
