/** A symbol goes by `Symbol(name)`. `value` is `undefined` for a property that the object lacks. Gives what the reader gets. */
type OnRead = (name: string, value: unknown) => unknown;

const listeners = new WeakMap<object, OnRead>();
/** One for each prototype, so that V8 meets few shapes. */
const traps = new WeakMap<object, object>();
const NO_PROTOTYPE: object = Object.create(null);

/**
 * Tells of each read of the properties that `counts`, also of those that are missing, until a property is set anew.
 * It changes the object in place: others hold it already, and a proxy would make `structuredClone` throw.
 */
export function watchReads(object: object, counts: (name: string) => boolean, onRead: OnRead): void {
  if (!Object.isExtensible(object)) return;
  const earlier = listeners.get(object);
  listeners.set(object, (name, value) => {
    const given = earlier ? earlier(name, value) : value;
    return counts(name) ? onRead(name, given) : given;
  });
  for (const key of Reflect.ownKeys(object)) if (counts(String(key))) watchProperty(object, key);
  if (earlier === undefined) Object.setPrototypeOf(object, trapFor(Object.getPrototypeOf(object) ?? NO_PROTOTYPE));
}

function watchProperty(object: object, name: string | symbol): void {
  const own = Object.getOwnPropertyDescriptor(object, name)!;
  if (!own.configurable) return;
  const restore = (value: unknown): void => {
    Object.defineProperty(object, name, own);
    Reflect.set(object, name, value);
  };
  Object.defineProperty(object, name, {
    get() {
      const value: unknown = own.get ? own.get.call(object) : own.value;
      return listeners.get(object)!(String(name), value);
    },
    set: restore,
  });
}

function trapFor(prototype: object): object {
  let trap = traps.get(prototype);
  if (trap !== undefined) return trap;
  // A class stays in the chain for `instanceof`. A plain object gains no link, so that libraries still take it for one.
  trap = new Proxy(Object.getPrototypeOf(prototype) === null ? prototype : (Object.create(prototype) as object), {
    get(target, name, receiver: object) {
      if (!(name in target)) listeners.get(receiver)?.(String(name), undefined);
      return Reflect.get(target, name, receiver) as unknown;
    },
  });
  traps.set(prototype, trap);
  return trap;
}
