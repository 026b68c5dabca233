import { isObject, kindOf, type Kind } from './kind.js';

function refuseChange(): never {
  throw new TypeError('Cannot change a cached value: it is frozen and shared between readers, so change a copy');
}

function refusing(prototype: object, mutator: RegExp): PropertyDescriptorMap {
  const names = Object.getOwnPropertyNames(prototype).filter((name) => mutator.test(name));
  return Object.fromEntries(names.map((name) => [name, { value: refuseChange }]));
}

/** `Object.freeze` does not reach internal state, so own properties that nothing enumerates hide the mutators. */
const GUARDS: Partial<Record<Kind, PropertyDescriptorMap>> = {
  date: refusing(Date.prototype, /^set/),
  map: refusing(Map.prototype, /^(?:set|delete|clear|getOrInsert.*)$/),
  set: refusing(Set.prototype, /^(?:add|delete|clear)$/),
};

/**
 * Deep-freezes a snapshot in place, so that readers can share it. Gives false, and changes nothing, where it holds
 * binary data (which cannot be frozen), a RegExp (which writes to itself as it matches) or an instance (whose methods
 * may do so).
 */
export function freeze(value: unknown): boolean {
  const found: [object, Kind][] = [];
  if (!collect(value, found)) return false;
  for (const [object, kind] of found) {
    const guards = GUARDS[kind];
    Object.freeze(guards ? Object.defineProperties(object, guards) : object);
  }
  return true;
}

function collect(value: unknown, found: [object, Kind][]): boolean {
  if (!isObject(value)) return true;
  const kind = kindOf(value);
  if (kind === 'binary' || kind === 'regexp' || kind === 'instance') return false;
  found.push([value, kind]);
  for (const child of childrenOf(value, kind)) if (!collect(child, found)) return false;
  return true;
}

function childrenOf(value: object, kind: Kind): Iterable<unknown> {
  if (kind === 'array' || kind === 'set') return value as Iterable<unknown>;
  if (kind !== 'map') return Object.values(value);
  const map = value as Map<unknown, unknown>;
  return [...map.keys(), ...map.values()];
}
