import { inspect, types } from 'node:util';

/** Gives what the reader is to get. */
type OnField = (name: string, value: unknown) => unknown;

interface Watch {
  readonly listeners: Set<OnField>;
  readonly undo: (() => void)[];
  isQuiet: boolean;
}

const watches = new WeakMap<object, Watch>();

/**
 * Tells of each read of a field or a method, until the result is called. The holder may outlive the request, so it is
 * then put back as it was. `undefined` where it cannot be watched.
 */
export function watchFields(holder: object, onField: OnField): (() => void) | undefined {
  if (!Object.isExtensible(holder) || types.isProxy(holder) || ArrayBuffer.isView(holder)) return undefined;
  const watch = watches.get(holder) ?? { listeners: new Set(), undo: [], isQuiet: false };
  const { listeners, undo } = watch;
  watches.set(holder, watch);
  if (listeners.add(onField).size === 1) install(holder, watch);
  return () => {
    if (listeners.delete(onField) && listeners.size === 0) for (const step of undo.splice(0)) step();
  };
}

/** For a getter or a method of a watched holder, which stands for whatever it reads of that. */
export function quietly<T>(holder: object, work: () => T): T {
  const watch = watches.get(holder)!;
  const was = watch.isQuiet;
  watch.isQuiet = true;
  try {
    return work();
  } finally {
    watch.isQuiet = was;
  }
}

function install(holder: object, watch: Watch): void {
  const read = (name: string, get: () => unknown): unknown => {
    let value = quietly(holder, get);
    if (!watch.isQuiet) for (const listener of watch.listeners) value = listener(name, value);
    return value;
  };
  for (const [name, own] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
    if (!own.configurable) continue;
    const get = (): unknown => read(name, () => (own.get ? own.get.call(holder) : own.value));
    const set = (value: unknown): void => (own.set ? own.set.call(holder, value) : void (own.value = value));
    Object.defineProperty(holder, name, { get, set: own.writable || own.set ? set : undefined });
    const isOurs = (): boolean => Object.getOwnPropertyDescriptor(holder, name)?.get === get;
    watch.undo.push(() => isOurs() && Reflect.defineProperty(holder, name, own));
  }
  // For getters, methods, and the fields that this caller lacks and another may have.
  const prototype = Object.getPrototypeOf(holder) as object | null;
  const isPlain = prototype === null || Object.getPrototypeOf(prototype) === null;
  const trap = new Proxy(isPlain ? (prototype ?? Object.create(null)) : Object.create(prototype), {
    get(target: object, key, receiver): unknown {
      const get = (): unknown => Reflect.get(target, key, receiver);
      // Or a log would show getters in place of values.
      if (key === inspect.custom && isPlain) return () => ({ ...holder });
      const counts = typeof key === 'string' ? key !== 'then' && !(key in Object.prototype) : key === Symbol.iterator;
      return counts ? read(String(key), get) : get();
    },
  });
  Object.setPrototypeOf(holder, trap);
  watch.undo.push(() => Object.getPrototypeOf(holder) === trap && Reflect.setPrototypeOf(holder, prototype));
}
