import { encodeValue } from './encode.js';
import { isObject, kindOf } from './kind.js';
import { fingerprintOf } from './known-classes.js';
import { partsOf } from './parts.js';

/** Deep equality of snapshots. The order of properties, Map entries and Set members does not count. */
export function sameValue(a: unknown, b: unknown): boolean {
  return isObject(a) && isObject(b) ? a === b || canonical(a) === canonical(b) : Object.is(a, b);
}

/** One spelling for equal values. Sorting it pairs up the members of large Sets without trying every pair. */
function canonical(value: unknown): string {
  switch (isObject(value) && kindOf(value)) {
    case 'array':
      return `[${(value as unknown[]).map(canonical).join()}]`;
    case 'set':
      return `Set(${unordered(value as Set<unknown>)})`;
    case 'map':
      return `Map(${unordered(value as Map<unknown, unknown>)})`;
    case 'object':
      return `{${unordered(Object.entries(value as object))}}`;
    case 'instance': {
      const { prototype, core, properties } = partsOf(value as object);
      const data = properties.filter(([, item]) => typeof item !== 'function');
      const named = data.map(([key, item]) => [String(key), item]);
      return `${fingerprintOf(prototype)}(${canonical(core)}){${unordered(named)}}`;
    }
    default:
      return encodeValue(value);
  }
}

function unordered(items: Iterable<unknown>): string {
  return Array.from(items, canonical).sort().join();
}
