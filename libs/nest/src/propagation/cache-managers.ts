import { ADOPT_MANAGER, currentFrame, type Frame, runInFrame } from '@keytracker/core';
import type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import { Observable } from 'rxjs';

/** The token of @nestjs/cache-manager, which an app that does not use it has not installed. */
const CACHE_MANAGER = 'CACHE_MANAGER';
const BOUND = Symbol.for('keytracker.boundInterceptor');

interface Store {
  [ADOPT_MANAGER]?(manager: object, options: unknown): void;
  /** Where Nest has put a Keyv of its own around the store. */
  store?: Store;
}

/** Finds the managers of `CacheModule` that hold a tracked store, and closes the gaps that no store can close. */
export function adoptCacheManagers(modules: ModulesContainer, config: ApplicationConfig): void {
  let adopted = false;
  for (const { metatype, providers } of modules.values()) {
    const provider = providers.get(CACHE_MANAGER);
    const manager = provider?.instance as { stores?: Store[] } | undefined;
    if (!Array.isArray(manager?.stores)) continue;
    const tracked = manager.stores.flatMap((store) => [store, store.store]).find((store) => store?.[ADOPT_MANAGER]);
    if (tracked === undefined) continue;
    adopted = true;
    // The options of a provider of the app's own are out of sight, so that one calls `trackWrap`.
    if (metatype.name !== 'CacheModule') continue;
    tracked[ADOPT_MANAGER]!(manager, providers.get(provider!.inject?.[0] as string)?.instance ?? {});
  }
  if (!adopted) return;
  const wrappers = [...modules.values()].flatMap((module) => [...module.providers, ...module.injectables]);
  const candidates = wrappers.flatMap(([, { instance, metatype }]) => [instance, metatype?.prototype]);
  for (const candidate of [...candidates, ...config.getGlobalInterceptors()]) bindInterceptor(candidate);
}

/**
 * `CacheInterceptor` writes from wherever the handler's Observable emits. For a `ClientProxy` or a `Subject` that is
 * no scope or another request's, and the entry would get neither its tags nor its stamp.
 */
function bindInterceptor(candidate: unknown): void {
  const owner = ownerOf(candidate, 'intercept') as NestInterceptor | undefined;
  if (owner === undefined || ownerOf(candidate, 'isRequestCacheable') === undefined || BOUND in owner.intercept) return;
  const { intercept } = owner;
  function bound(this: NestInterceptor, context: ExecutionContext, next: CallHandler): ReturnType<typeof intercept> {
    const frame = currentFrame();
    return intercept.call(this, context, frame ? { handle: () => emittingIn(frame, next.handle()) } : next);
  }
  owner.intercept = Object.assign(bound, { [BOUND]: true });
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
