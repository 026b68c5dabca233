import type { IncomingMessage, ServerResponse } from 'node:http';
import {
  ConfigurationError,
  currentFrame,
  describe,
  type Frame,
  type KeyTracker,
  type TrackerHandle,
} from '@keytracker/core';
import { emitInScope, endWithResponse, type Exposure } from '@keytracker/http';
import type { CallHandler } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import type { Observable } from 'rxjs';
import { express } from './express.js';
import { fastify } from './fastify.js';
import type { FrameworkRequest, FrameworkResponse, Platform } from './platform.js';
import { ResponseGate } from './response-gate.js';
import type { Route, RouteTable } from './route.js';

export interface HttpApp {
  readonly cache: KeyTracker;
  readonly routes: RouteTable;
  readonly exposure: Exposure;
}

/** What is known of a request from the moment that it arrives. */
export interface RequestScope {
  readonly platform: Platform;
  readonly frame: Frame;
  readonly rawResponse: ServerResponse;
  readonly gate: ResponseGate;
  /** More than one where Nest apps share an Express instance. */
  readonly apps: HttpApp[];
  /** The route whose decorators have run. */
  route: Route | undefined;
  /** What its `@Track` gave, unless one failed. */
  trackers: readonly TrackerHandle[] | undefined;
  /** What they have left for the interceptor to do. */
  rest: ((next: CallHandler) => Observable<unknown>) | undefined;
}

/** A request that has reached its route. */
export interface Exchange {
  readonly scope: RequestScope;
  readonly route: Route;
  readonly request: FrameworkRequest;
  readonly response: FrameworkResponse;
}

const SCOPE = Symbol('keytracker.scope');
const PLATFORMS: Readonly<Record<string, Platform>> = { express, fastify };

type ScopedRequest = IncomingMessage & { [SCOPE]?: RequestScope };

export function openRequestScopes(adapter: AbstractHttpAdapter, app: HttpApp): void {
  const platform = PLATFORMS[adapter.getType()];
  if (platform === undefined) {
    throw new ConfigurationError(`KeyTrackerModule runs on Express and Fastify; got ${describe(adapter.getType())}`);
  }
  platform.install(adapter.getInstance(), (request: ScopedRequest, rawResponse, next) => {
    if (request[SCOPE] !== undefined) {
      request[SCOPE].apps.unshift(app);
      return next();
    }
    app.cache.run(() => {
      const frame = currentFrame()!;
      frame.scope.isUnit = !Reflect.get(request, 'upgrade');
      const gate = new ResponseGate(rawResponse, request);
      if (frame.scope.isUnit) endWithResponse(frame, rawResponse, gate);
      request[SCOPE] = {
        platform,
        frame,
        rawResponse,
        gate,
        apps: [app],
        route: undefined,
        trackers: undefined,
        rest: undefined,
      };
      app.exposure.watch(request, rawResponse);
      if (request.method !== 'GET') emitInScope(request);
      next();
    });
  });
}

export function scopeOf(request: FrameworkRequest): RequestScope | undefined {
  return (request as unknown as ScopedRequest)[SCOPE] ?? (request.raw as ScopedRequest | undefined)?.[SCOPE];
}
