import { type Fields, hasNullPrototype, isObject, kindOf, type Kind } from './kind.js';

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
 * A deeply frozen copy of a snapshot, which readers can share. `undefined` where it holds binary data (which cannot be
 * frozen), a RegExp (which writes to itself as it matches) or an instance (whose methods may do so).
 */
export function frozenCopy<T>(value: T): T | undefined {
  return canFreeze(value) ? (copyFrozen(value) as T) : undefined;
}

function canFreeze(value: unknown): boolean {
  if (!isObject(value)) return true;
  const kind = kindOf(value);
  if (kind === 'binary' || kind === 'regexp' || kind === 'instance') return false;
  return childrenOf(value, kind).every(canFreeze);
}

function childrenOf(value: object, kind: Kind): unknown[] {
  if (kind === 'set') return [...(value as Set<unknown>)];
  if (kind !== 'map') return Object.values(value);
  const map = value as Map<unknown, unknown>;
  return [...map.keys(), ...map.values()];
}

function copyFrozen(value: unknown): unknown {
  if (!isObject(value)) return value;
  const kind = kindOf(value);
  const own = withFrozenChildren(value, kind);
  const guards = GUARDS[kind];
  return Object.freeze(guards ? Object.defineProperties(own, guards) : own);
}

function withFrozenChildren(value: object, kind: Kind): object {
  switch (kind) {
    case 'array':
      return (value as unknown[]).map(copyFrozen);
    case 'date':
      return new Date((value as Date).getTime());
    case 'set':
      return new Set([...(value as Set<unknown>)].map(copyFrozen));
    case 'map':
      return new Map([...(value as Map<unknown, unknown>)].map(([key, item]) => [copyFrozen(key), copyFrozen(item)]));
    default: {
      // Freezing a bare `{ ...value }` gives it a hidden class of its own on Node 20, which slows all who read it.
      const fields: Fields = { __proto__: hasNullPrototype(value) ? null : Object.prototype, ...value };
      for (const key of Object.keys(fields)) if (isObject(fields[key])) fields[key] = copyFrozen(fields[key]);
      return fields;
    }
  }
}
