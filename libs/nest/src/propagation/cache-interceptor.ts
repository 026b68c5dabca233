import { attempt, currentFrame, forbidCaching, type Frame, runInFrame } from '@keytracker/core';
import type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common';
import { Observable, tap } from 'rxjs';
import { adviceOnUnlinked } from '../caching/unlinked-tracker.js';
import { signOfIdentity } from '../callers/identity.js';
import type { FrameworkRequest } from '../http/platform.js';
import { scopeOf } from '../http/request-scope.js';
import { callSync } from '../support/call-sync.js';
import type { Runtime } from '../support/runtime.js';

const BOUND = Symbol.for('keytracker.boundInterceptor');

interface CacheInterceptor extends NestInterceptor {
  readonly cacheManager?: object;
  readonly trackBy: (context: ExecutionContext) => unknown;
}

/** The managers that hold a tracked store, each with its app's runtime. */
export const trackedManagers = new WeakMap<object, Runtime>();

/**
 * `CacheInterceptor` writes from wherever the handler's Observable emits. For a `ClientProxy` or a `Subject` that is
 * no scope or another request's, and the entry would get neither its tags nor its stamp.
 */
export function bindInterceptor(candidate: unknown): void {
  const owner = ownerOf(candidate, 'intercept') as NestInterceptor | undefined;
  if (owner === undefined || ownerOf(candidate, 'isRequestCacheable') === undefined || BOUND in owner.intercept) return;
  const { intercept } = owner;
  function bound(this: CacheInterceptor, context: ExecutionContext, next: CallHandler): ReturnType<typeof intercept> {
    const frame = currentFrame();
    if (frame === undefined) return intercept.call(this, context, next);
    const runtime = context.getType() === 'http' ? trackedManagers.get(this.cacheManager ?? this) : undefined;
    if (runtime !== undefined && refusesPersonal(this, context, runtime)) return next.handle();
    const check = tap(() => runtime && refuseUnlinked(this, context, runtime));
    return intercept.call(this, context, { handle: () => emittingIn(frame, next.handle()).pipe(check) });
  }
  owner.intercept = Object.assign(bound, { [BOUND]: true });
}

/** Nest's own `trackBy` gives the URL, whoever is asking. */
function refusesPersonal(interceptor: CacheInterceptor, context: ExecutionContext, runtime: Runtime): boolean {
  const request = context.getArgByIndex<FrameworkRequest>(0);
  const sign = signOfIdentity(request);
  if (sign === undefined || keyOf(interceptor, context) !== request.originalUrl) return false;
  const fix = 'Give it a trackBy or a @CacheKey that tells callers apart, or use @Cached({ public: true })';
  refuse(runtime, context, request.originalUrl, `the request has ${sign}. ${fix}`);
  return true;
}

function refuseUnlinked(interceptor: CacheInterceptor, context: ExecutionContext, runtime: Runtime): void {
  const scope = scopeOf(context.getArgByIndex(0));
  if (scope?.route === undefined || !scope.frame.tagsSince(0)?.some(({ filter }) => filter)) return;
  const key = keyOf(interceptor, context);
  const reason = key !== undefined && adviceOnUnlinked({ scope, route: scope.route }, key);
  if (!reason) return;
  forbidCaching();
  refuse(runtime, context, key, reason);
}

function keyOf(interceptor: CacheInterceptor, context: ExecutionContext): string | undefined {
  // The interceptor meets any error again.
  const key = attempt(() => callSync(interceptor.trackBy, interceptor, [context]));
  return typeof key === 'string' ? key : undefined;
}

function refuse(runtime: Runtime, context: ExecutionContext, key: string, advice: string): void {
  runtime.refuse(key, `${context.getClass().name}.${context.getHandler().name}`, advice, 'CacheInterceptor');
}

/** Without reading the property: a provider may be a proxy that objects to that. */
function ownerOf(target: unknown, name: string): object | undefined {
  if (typeof target !== 'object' || target === null) return undefined;
  return Object.hasOwn(target, name) ? target : ownerOf(Object.getPrototypeOf(target), name);
}

function emittingIn<T>(frame: Frame, source: Observable<T>): Observable<T> {
  return new Observable((subscriber) =>
    source.subscribe({
      next: (value) => runInFrame(frame, () => subscriber.next(value)),
      error: (error) => runInFrame(frame, () => subscriber.error(error)),
      complete: () => runInFrame(frame, () => subscriber.complete()),
    }),
  );
}
