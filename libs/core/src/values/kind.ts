import { types } from 'node:util';

export type Fields = Record<string, unknown>;

export type Kind = 'array' | 'object' | 'date' | 'map' | 'set' | 'regexp' | 'binary' | 'instance';

/** Works for values of any realm, which `instanceof` does not. One of a subclass of Array or Map is an `instance`. */
export function kindOf(value: object): Kind {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (Array.isArray(value)) return prototype === Array.prototype || Array.isArray(prototype) ? 'array' : 'instance';
  if (prototype === Object.prototype || prototype === null) return 'object';
  const kind = baseKindOf(value);
  return prototype === Date.prototype || isBasePrototype(prototype) ? kind : 'instance';
}

/** What the value is underneath, whatever its class. */
export function baseKindOf(value: object): Exclude<Kind, 'instance'> {
  if (Array.isArray(value)) return 'array';
  if (types.isDate(value)) return 'date';
  if (ArrayBuffer.isView(value) || types.isArrayBuffer(value)) return 'binary';
  if (types.isMap(value)) return 'map';
  if (types.isSet(value)) return 'set';
  return types.isRegExp(value) ? 'regexp' : 'object';
}

const BASE_CONSTRUCTOR =
  /^function (?:Object|Array|Date|Map|Set|RegExp|ArrayBuffer|DataView|\w+\d(?:Clamped)?Array)\(\) \{ \[native code\] \}$/;
const basePrototypes = new WeakMap<object, boolean>([[Buffer.prototype as object, true]]);

/** Whether it is the prototype of a type that every store keeps, in any realm. */
export function isBasePrototype(prototype: object): boolean {
  let isBase = basePrototypes.get(prototype);
  if (isBase === undefined) {
    // Parsers of query strings make their dictionaries on an empty prototype.
    const isEmpty = hasNullPrototype(prototype) && Reflect.ownKeys(prototype).length === 0;
    const type = constructorOf(prototype);
    // The Date of Jest's and Sinon's fake timers is a subclass.
    const isFakeDate = typeof type === 'function' && Object.hasOwn(type, 'isFake') && 'UTC' in type;
    isBase = isEmpty || isFakeDate || BASE_CONSTRUCTOR.test(sourceOf(type));
    basePrototypes.set(prototype, isBase);
  }
  return isBase;
}

/** The prototypes that classes have added, nearest first. */
export function classChain(prototype: object | null): object[] {
  if (prototype === null || isBasePrototype(prototype)) return [];
  return [prototype, ...classChain(Object.getPrototypeOf(prototype) as object | null)];
}

export function constructorOf(prototype: object): unknown {
  return Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
}

/** Empty for what is no function. */
export function sourceOf(value: unknown): string {
  return typeof value === 'function' ? Function.prototype.toString.call(value) : '';
}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

export function hasNullPrototype(value: object): boolean {
  return Object.getPrototypeOf(value) === null;
}

/** The name that the value gives itself, such as `Uint8Array` or `Headers`; `Object` for most classes. */
export function tagOf(value: object): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

/** Assigns, except that a `__proto__` key becomes a property like any other. */
export function setField(fields: Fields, key: string, value: unknown): void {
  if (key !== '__proto__') fields[key] = value;
  else Object.defineProperty(fields, key, { value, writable: true, enumerable: true, configurable: true });
}
