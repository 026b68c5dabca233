import type { ModulesContainer } from '@nestjs/core';
import { contextsIn, hookedNamespaces } from '../callers/ambient-context.js';
import { holdsRequest, prototypeOf, tracksWithin, type Wrapper } from './dependencies.js';

interface Provider {
  readonly id: string;
  readonly wrapper: Wrapper;
}

/** One app's providers and controllers. */
export class Providers {
  readonly #modules: ModulesContainer;
  readonly #byClass = new WeakMap<object, Provider[]>();
  #contexts: object[] | undefined;
  #hasFactoryOfMany: boolean | undefined;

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

  /** What holds values of each caller, among the providers and their fields. */
  contexts(): object[] {
    return this.#contexts ?? this.findContexts();
  }

  /** Looks again, for what a factory has made since. */
  findContexts(): object[] {
    const held = this.#all().flatMap(({ wrapper }) => contextsIn(wrapper.instance));
    return (this.#contexts = [...held, ...hookedNamespaces()]);
  }

  /** Whether Nest makes such an object for each request, tenant or consumer, so that each may have a state of its own. */
  isOneOfMany(instance: object): boolean {
    const makers = this.#makersOf(instance);
    if (makers.length > 0) return makers.some(makesMany);
    // Nothing tells what class a factory will make. Nest's own make REQUEST and INQUIRER.
    return (this.#hasFactoryOfMany ??= this.#all().some(
      (one) => one.wrapper.inject != null && makesMany(one) && !one.id.startsWith('InternalCoreModule/'),
    ));
  }

  /** Tells apart classes of one name, and providers of one class. Every process of the app gives the same. */
  idOf(instance: object): string | undefined {
    const makers = this.#makersOf(instance);
    return makers.length === 1 ? makers[0]!.id : undefined;
  }

  /** For an object that has an `idOf`. */
  tracksWithin(instance: object): string | undefined {
    return tracksWithin(this.#makersOf(instance)[0]!.wrapper);
  }

  /** The provider that holds the object, or else those that may have made it. */
  #makersOf(instance: object): Provider[] {
    const providers = this.#ofClass(instance);
    const holder = providers.find(({ wrapper }) => wrapper.instance === instance);
    if (holder !== undefined) return [holder];
    return providers.filter(({ wrapper }) => wrapper.isTransient || !wrapper.isDependencyTreeStatic());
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

function makesMany({ wrapper }: Provider): boolean {
  return wrapper.isTransient || holdsRequest(wrapper);
}
