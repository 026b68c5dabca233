import { types } from 'node:util';
import { tagOf } from './kind.js';

export function hasMethod(value: object, name: PropertyKey): boolean {
  return typeof (value as Record<PropertyKey, unknown>)[name] === 'function';
}

/** Names an instance that is not data at all, whatever its `toJSON()` might give. */
export function describeNonData(value: object): string | undefined {
  if (types.isNativeError(value) || tagOf(value) === 'DOMException') return 'an Error';
  if (hasMethod(value, 'then')) return 'a promise';
  const isNodeStream = hasMethod(value, 'on') && (hasMethod(value, 'pipe') || hasMethod(value, 'write'));
  if (isNodeStream || hasMethod(value, 'getReader') || hasMethod(value, 'getWriter')) return 'a stream';
  const isIterable = hasMethod(value, Symbol.iterator) || hasMethod(value, Symbol.asyncIterator);
  return isIterable && hasMethod(value, 'next') ? 'an iterator' : undefined;
}

/** Names an instance whose state is not in its own enumerable properties, so that a copy of those would lose it. */
export function describeOpaque(value: object): string | undefined {
  const tag = tagOf(value);
  const isTagged = tag !== 'Object';
  const isBuiltIn = isTagged && tag in globalThis;
  const hidesState = isBuiltIn || (Object.keys(value).length === 0 && (isTagged || looksStateful(value)));
  if (!hidesState) return undefined;
  const name = isTagged ? tag : (value.constructor as { name?: string } | undefined)?.name;
  return `an instance of ${name || 'a class'}, whose state cannot be copied`;
}

/** `#private` fields cannot be seen, but symbol keys, iteration or getters on an empty object give them away. */
function looksStateful(value: object): boolean {
  if (Object.getOwnPropertySymbols(value).length > 0 || hasMethod(value, Symbol.iterator)) return true;
  let prototype = Object.getPrototypeOf(value) as object;
  for (; Object.getPrototypeOf(prototype) !== null; prototype = Object.getPrototypeOf(prototype) as object) {
    if (Object.values(Object.getOwnPropertyDescriptors(prototype)).some((property) => 'get' in property)) return true;
  }
  return false;
}
