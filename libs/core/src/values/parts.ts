import { type Binary, copyBinary } from './binary.js';
import { baseKindOf, type Fields } from './kind.js';
import { codecOf } from './known-classes.js';

export type Property = readonly [key: string | symbol, value: unknown, enumerable: boolean];

/** An instance taken apart. Copying, encoding and comparing all go by this, so they agree on what its state is. */
export interface Parts {
  readonly prototype: object;
  /** What `toData` gave, or else the plain Array, Map, Date or the like that it extends, or else `null`. */
  readonly core: unknown;
  readonly properties: readonly Property[];
}

const { propertyIsEnumerable } = Object.prototype;

/** Shallow: the parts hold the instance's own values. */
export function partsOf(instance: object): Parts {
  const prototype = Object.getPrototypeOf(instance) as object;
  const codec = codecOf(prototype);
  if (codec) return { prototype, core: codec.toData(instance), properties: [] };
  const core = baseOf(instance) ?? null;
  const properties: Property[] = [];
  for (const key of Reflect.ownKeys(instance)) {
    // Elements and `length` are the core's.
    if (core !== null && Object.hasOwn(core, key)) continue;
    properties.push([key, (instance as Fields)[key as string], propertyIsEnumerable.call(instance, key)]);
  }
  return { prototype, core, properties };
}

/** The built-in value under an instance of a subclass, read past whatever the subclass overrides. */
export function baseOf(instance: object): object | undefined {
  switch (baseKindOf(instance)) {
    case 'array':
      return Array.from(Array.prototype.values.call(instance));
    case 'map':
      return new Map(Map.prototype.entries.call(instance));
    case 'set':
      return new Set(Set.prototype.values.call(instance));
    case 'date':
      return new Date(Date.prototype.getTime.call(instance));
    case 'regexp':
      return new RegExp(instance as RegExp);
    case 'binary':
      return copyBinary(instance as Binary);
    default:
      return undefined;
  }
}

/** `key` is `undefined` for the core. */
export function mapParts(parts: Parts, change: (value: unknown, key?: string | symbol) => unknown): Parts {
  return {
    prototype: parts.prototype,
    core: change(parts.core),
    properties: parts.properties.map(([key, value, enumerable]) => [key, change(value, key), enumerable]),
  };
}

/** Runs neither the constructor nor a setter. The core becomes the instance, so nobody else may hold it. */
export function assemble({ prototype, core, properties }: Parts): object {
  const codec = codecOf(prototype);
  if (codec) return codec.fromData(core);
  const instance = (core === null ? Object.create(prototype) : Object.setPrototypeOf(core, prototype)) as Fields;
  for (const [key, value, enumerable] of properties) {
    if (enumerable && !(key in prototype)) instance[key as string] = value;
    else Object.defineProperty(instance, key, { value, enumerable, writable: true, configurable: true });
  }
  return instance;
}
