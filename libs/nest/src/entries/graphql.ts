import { attempt, currentFrame, type Frame, type KeyTracker, runInFrame } from '@keytracker/core';
import type { App } from '../methods/owning-app.js';
import { isThenable } from '../support/results.js';

interface Info {
  readonly operation: { readonly operation: string };
  readonly rootValue: unknown;
  readonly path: { readonly prev: unknown };
  /** Made anew for each execution, unlike the context, which a connection's operations may share. */
  readonly variableValues: object;
}

type Resolver = (source: unknown, args: unknown, context: unknown, info: Info) => unknown;
type Fields = Record<string, { resolve?: Resolver; subscribe?: Resolver }>;

interface Schema {
  getTypeMap(): Record<string, { getFields?(): Fields }>;
}

/**
 * Runs each resolver of the app's schemas in its operation's scope. It works on the schema, since field resolvers
 * get no interceptors, and guards and field middleware come before those.
 */
export function openOperationScopes({ runtime, providers }: App): void {
  const operations = new Operations(runtime.cache);
  for (const host of providers.instancesNamed('GraphQLSchemaHost')) {
    // The getter throws where the driver builds no schema of its own, as a gateway's does not.
    const types = Object.entries(attempt<Schema>(() => Reflect.get(host, 'schema'))?.getTypeMap() ?? {});
    // Every schema of the process shares the introspection types.
    for (const [, type] of types.filter(([name]) => !name.startsWith('__'))) {
      for (const field of Object.values(type.getFields?.() ?? {})) {
        if (field.resolve) field.resolve = operations.scoped(field.resolve);
        if (field.subscribe) field.subscribe = operations.scoped(field.subscribe);
      }
    }
  }
}

class Operations {
  readonly #cache: KeyTracker;
  readonly #running = new WeakMap<object, { frame: Frame; rootValue: unknown }>();

  constructor(cache: KeyTracker) {
    this.#cache = cache;
  }

  scoped(resolver: Resolver): Resolver {
    return new Proxy(resolver, {
      apply: (target, self, args: Parameters<Resolver>) => {
        const invoke = (): unknown => Reflect.apply(target, self, args);
        const frame = args[3]?.variableValues && this.#frameOf(args[3]);
        if (!frame) return invoke();
        const result = frame.scope === currentFrame()?.scope ? invoke() : runInFrame(frame, invoke);
        // Nothing tells when a connection's operation ends, but a mutation's transaction ends with its resolver.
        const mutates = args[3].operation.operation === 'mutation' && args[3].path.prev === undefined;
        if (!mutates || frame.scope.isUnit || !isThenable(result)) return result;
        return Promise.resolve(result).finally(() => frame.scope.ending?.flush());
      },
    });
  }

  /** Each event of a subscription is an execution of its own, with the event as its root value. */
  #frameOf({ operation, variableValues, rootValue }: Info): Frame {
    const known = this.#running.get(variableValues);
    if (known !== undefined && Object.is(known.rootValue, rootValue)) return known.frame;
    // Within a request or a fill, what the resolvers tag must reach what that caches.
    const current = operation.operation === 'subscription' ? undefined : currentFrame();
    const frame = current && (current.scope.isUnit || current.fill) ? current : this.#cache.run(() => currentFrame()!);
    this.#running.set(variableValues, { frame, rootValue });
    return frame;
  }
}
