import type { ModulesContainer } from '@nestjs/core';

/** What is read of Nest's `InstanceWrapper`. */
interface Wrapper {
  readonly name: unknown;
  readonly instance: unknown;
  readonly metatype: { readonly prototype?: unknown } | null;
  readonly inject?: unknown;
  readonly isAlias: boolean;
  readonly isTransient: boolean;
  isDependencyTreeStatic(): boolean;
}

interface Provider {
  readonly id: string;
  readonly wrapper: Wrapper;
}

/** One app's providers and controllers. */
export class Providers {
  readonly #modules: ModulesContainer;
  readonly #byClass = new WeakMap<object, Provider[]>();

  constructor(modules: ModulesContainer) {
    this.#modules = modules;
  }

  prototypes(): Set<object> {
    return new Set(this.#all().flatMap(({ wrapper }) => prototypeOf(wrapper) ?? []));
  }

  instancesNamed(className: string): object[] {
    return this.#all()
      .filter(({ wrapper }) => prototypeOf(wrapper)?.constructor.name === className)
      .map(({ wrapper }) => wrapper.instance as object);
  }

  holds(instance: object): boolean {
    return this.#ofClass(instance).some(({ wrapper }) => wrapper.instance === instance);
  }

  /** Tells apart classes of one name, and providers of one class. Every process of the app gives the same. */
  idOf(instance: object): string | undefined {
    const providers = this.#ofClass(instance);
    const holder = providers.find(({ wrapper }) => wrapper.instance === instance);
    if (holder !== undefined) return holder.id;
    const makers = providers.filter(({ wrapper }) => wrapper.isTransient || !wrapper.isDependencyTreeStatic());
    return makers.length === 1 ? makers[0]!.id : undefined;
  }

  #ofClass(instance: object): Provider[] {
    const prototype: object = Object.getPrototypeOf(instance);
    let providers = this.#byClass.get(prototype);
    if (providers === undefined) {
      providers = this.#all().filter(({ wrapper }) => prototypeOf(wrapper) === prototype);
      // A factory may not have returned yet.
      if (providers.length > 0) this.#byClass.set(prototype, providers);
    }
    return providers;
  }

  #all(): Provider[] {
    const counts = new Map<string, number>();
    return [...this.#modules.values()].flatMap((module) =>
      ([...module.providers.values(), ...module.controllers.values()] as Wrapper[])
        .filter(({ isAlias }) => !isAlias)
        .map((wrapper) => {
          const name = `${module.name}/${String(wrapper.name)}`;
          const count = (counts.get(name) ?? 0) + 1;
          counts.set(name, count);
          return { id: count === 1 ? name : `${name}#${count}`, wrapper };
        }),
    );
  }
}

function prototypeOf({ metatype, inject, instance }: Wrapper): object | undefined {
  const made = typeof instance === 'object' && instance !== null ? Object.getPrototypeOf(instance) : undefined;
  const prototype = metatype && !inject ? metatype.prototype : made;
  return typeof prototype?.constructor === 'function' ? prototype : undefined;
}
