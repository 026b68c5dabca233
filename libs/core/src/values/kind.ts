import { types } from 'node:util';

export type Fields = Record<string, unknown>;

export type Kind = 'array' | 'object' | 'date' | 'map' | 'set' | 'regexp' | 'binary' | 'instance';

/** Works for values of any realm, which `instanceof` does not. Snapshots hold every kind but `instance`. */
export function kindOf(value: object): Kind {
  if (Array.isArray(value)) return 'array';
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return 'object';
  if (types.isDate(value)) return 'date';
  if (ArrayBuffer.isView(value) || types.isArrayBuffer(value)) return 'binary';
  if (types.isMap(value)) return 'map';
  if (types.isSet(value)) return 'set';
  if (types.isRegExp(value)) return 'regexp';
  return Object.getPrototypeOf(prototype) === null ? 'object' : 'instance';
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
