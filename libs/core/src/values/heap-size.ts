import type { Binary } from './binary.js';
import { type Fields, hasNullPrototype, kindOf } from './kind.js';
import { partsOf } from './parts.js';

// V8's sizes on 64 bits, as Node builds it. The benchmark's `max-bytes` row holds them against the real heap.
const WORD = 8;
const TEXT_HEADER = 16;
const BOXED_NUMBER = 16;
const OBJECT_HEADER = 24;
const ARRAY_HEADER = 48;
const DATE = 112;
/** The view, its buffer, and what Node allocates beside the bytes. */
const BINARY_HEADER = 200;
const TABLE_HEADER = 72;
/** A hidden class, and its share of the descriptors. */
const NEW_PROPERTY = 96;
/** An object with more properties is a hash table. */
const MOST_FAST_PROPERTIES = 1020;
const LONGEST_KNOWN_NAME = 128;
const MOST_KNOWN_NAMES = 4096;

const WIDE = /[^\0-\xff]/;
/** Objects share the names that they have in common. Names that are data, such as ids, cost every object anew. */
const knownNames = new Set<string>();

/** An estimate of the heap that a snapshot holds. A string that others hold too counts in full. */
export function heapSizeOf(value: unknown): number {
  switch (typeof value) {
    case 'string':
      return (TEXT_HEADER + (WIDE.test(value) ? 2 : 1) * value.length + WORD - 1) & -WORD;
    case 'number':
      return (value | 0) === value ? 0 : BOXED_NUMBER;
    case 'bigint':
      return 3 * WORD + (value.toString(16).length >> 1);
    case 'object':
      return value === null ? 0 : sizeOfObject(value);
    default:
      return 0;
  }
}

function sizeOfObject(value: object): number {
  switch (kindOf(value)) {
    case 'object':
      return sizeOfFields(value as Fields);
    case 'array': {
      const items = value as unknown[];
      // An array of numbers alone holds them unboxed.
      return ARRAY_HEADER + items.length * WORD + (items.every(isNumber) ? 0 : sizeOfAll(items));
    }
    case 'date':
      return DATE;
    case 'binary':
      return BINARY_HEADER + (value as Binary).byteLength;
    case 'regexp':
      return BINARY_HEADER + heapSizeOf((value as RegExp).source);
    case 'set':
      return sizeOfTable((value as Set<unknown>).size, 2.5) + sizeOfAll(value as Set<unknown>);
    case 'map': {
      const map = value as Map<unknown, unknown>;
      return sizeOfTable(map.size, 3.5) + sizeOfAll(map.keys()) + sizeOfAll(map.values());
    }
    case 'instance': {
      const { core, properties } = partsOf(value);
      return (
        OBJECT_HEADER + heapSizeOf(core) + properties.length * WORD + sizeOfAll(properties.map(([, item]) => item))
      );
    }
  }
}

function sizeOfFields(fields: Fields): number {
  const names = Object.keys(fields);
  const isTable = names.length > MOST_FAST_PROPERTIES || hasNullPrototype(fields);
  let size = OBJECT_HEADER + (isTable ? sizeOfTable(names.length * 1.5, 3) : names.length * WORD);
  for (const name of names) {
    size += heapSizeOf(fields[name]);
    if (knownNames.has(name)) continue;
    size += heapSizeOf(name) + (isTable ? 0 : NEW_PROPERTY);
    if (knownNames.size === MOST_KNOWN_NAMES) knownNames.clear();
    if (name.length <= LONGEST_KNOWN_NAME) knownNames.add(name);
  }
  return size;
}

/** Its room is a power of two. */
function sizeOfTable(count: number, wordsEach: number): number {
  return TABLE_HEADER + 2 ** Math.ceil(Math.log2(Math.max(count, 4))) * wordsEach * WORD;
}

function sizeOfAll(items: Iterable<unknown>): number {
  let size = 0;
  for (const item of items) size += heapSizeOf(item);
  return size;
}

function isNumber(item: unknown): boolean {
  return typeof item === 'number';
}
