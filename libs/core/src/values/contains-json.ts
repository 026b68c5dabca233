import { copy } from './copy.js';
import { hasMethod } from './instances.js';
import { isObject, kindOf, type Fields } from './kind.js';
import { baseOf } from './parts.js';

/**
 * Whether a snapshot contains `wanted`, as Postgres's `jsonb @>` has it. Both are seen as JSON: a Date is its ISO
 * string, a Map an object, a Set an array, a BigInt either a number or its digits, and an instance its `toJSON()` or
 * its own properties.
 */
export function containsJson(value: unknown, wanted: unknown): boolean {
  try {
    const whole = asJson(value);
    const part = asJson(wanted);
    return contains(whole, Array.isArray(whole) && !isObject(part) ? [part] : part);
  } catch {
    // A toJSON() failed. Matching too little would leave stale data.
    return true;
  }
}

/** One level only, so that the parts of a large value that nobody asks about cost nothing. */
function asJson(value: unknown): unknown {
  if (value === undefined || (typeof value === 'number' && !Number.isFinite(value))) return null;
  if (!isObject(value)) return value;
  switch (kindOf(value)) {
    case 'date':
      return (value as Date).toJSON();
    case 'set':
      return [...(value as Set<unknown>)];
    case 'map':
      return Object.fromEntries(
        [...(value as Map<unknown, unknown>)]
          .map(([key, item]) => [asJson(key), item])
          .filter(([key]) => !isObject(key)),
      );
    case 'instance':
      return asJson(dataOf(value));
    default:
      return value;
  }
}

function dataOf(instance: object): unknown {
  const base = baseOf(instance);
  if (base !== undefined) return base;
  if (!hasMethod(instance, 'toJSON')) return { ...instance };
  // Some toJSON() methods delete from `this` what they hide.
  const own = copy(instance) as { toJSON(): unknown };
  const json = own.toJSON();
  return json === own ? { ...own } : json;
}

function contains(whole: unknown, part: unknown): boolean {
  if (!isObject(whole) || !isObject(part)) return whole === part || spells(whole, part) || spells(part, whole);
  const kind = kindOf(whole);
  if (kind !== kindOf(part)) return false;
  if (kind === 'object') return containsFields(whole as Fields, part as Fields);
  if (kind !== 'array') return false;
  return (part as unknown[])
    .map(asJson)
    .every((one) => (whole as unknown[]).some((item) => contains(asJson(item), one)));
}

/** As in JSON, a property that is undefined is not there. */
function containsFields(whole: Fields, part: Fields): boolean {
  return Object.keys(part).every((key) => {
    if (part[key] === undefined) return true;
    return Object.hasOwn(whole, key) && whole[key] !== undefined && contains(asJson(whole[key]), asJson(part[key]));
  });
}

/** A number past 2^53 stands for each BigInt that rounds to it: matching too little would leave stale data. */
function spells(scalar: unknown, big: unknown): boolean {
  return typeof big === 'bigint' && (scalar === Number(big) || scalar === String(big));
}
