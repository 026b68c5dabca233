import { copyBinary, type Binary } from './binary.js';
import { assemble, mapParts, partsOf } from './parts.js';
import { hasNullPrototype, kindOf, type Fields } from './kind.js';

/** A deep, mutable copy of a snapshot, frozen or not. It runs on every hit, so it checks nothing. */
export function copy<T>(value: T): T {
  return typeof value === 'object' && value !== null ? (copyObject(value) as T) : value;
}

function copyObject(value: object): unknown {
  if (Array.isArray(value)) {
    if (Object.getPrototypeOf(value) === Array.prototype) return copyArray(value);
  } else if (Object.getPrototypeOf(value) === Object.prototype) return copyChildren({ ...value });
  return copyRare(value);
}

function copyArray(value: readonly unknown[]): unknown[] {
  const items = value.slice();
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (typeof item === 'object' && item !== null) items[index] = copyObject(item);
  }
  return items;
}

/** Takes a shallow copy. Each key is already its own, so assigning to `__proto__` is harmless. */
function copyChildren(fields: Fields): Fields {
  for (const key in fields) {
    const item = fields[key];
    if (typeof item === 'object' && item !== null && Object.prototype.hasOwnProperty.call(fields, key)) {
      fields[key] = copyObject(item);
    }
  }
  return fields;
}

function copyRare(value: object): unknown {
  switch (kindOf(value)) {
    case 'instance':
      return assemble(mapParts(partsOf(value), copy));
    case 'array':
      return copyArray(value as unknown[]);
    case 'date':
      return new Date((value as Date).getTime());
    case 'binary':
      return copyBinary(value as Binary);
    case 'regexp':
      return new RegExp(value as RegExp);
    case 'map': {
      const map = new Map<unknown, unknown>();
      for (const [key, item] of value as Map<unknown, unknown>) map.set(copy(key), copy(item));
      return map;
    }
    case 'set': {
      const set = new Set<unknown>();
      for (const item of value as Set<unknown>) set.add(copy(item));
      return set;
    }
    default:
      return copyChildren(hasNullPrototype(value) ? Object.assign(Object.create(null) as Fields, value) : { ...value });
  }
}
