import { LimitExceededError, UncacheableValueError } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { type Binary, copyBinary } from './binary.js';
import { describeNonData, describeOpaque, hasMethod } from './instances.js';
import { type Fields, hasNullPrototype, kindOf, setField } from './kind.js';
import { formatPath, type Step } from './path.js';

/** Everything that walks a snapshot recurses, and this keeps it well inside the stack. */
export const MAX_DEPTH = 500;

// Every node costs something, so the size limit also bounds the work on sparse arrays and on shared references.
const OBJECT_BYTES = 8;
const SLOT_BYTES = 3;
const SMALL_SCALAR_BYTES = 1;
const NUMBER_BYTES = 8;

/** A part of this size is walked once however often it is referred to, so an exponential graph is refused at once. */
const LARGE_PART_BYTES = 4096;

/** Past about this many assigned keys V8 makes an object a hash table, which copies ten times slower. */
const WIDE_OBJECT_KEYS = 16;

export interface Snapshot {
  readonly value: unknown;
  readonly bytes: number;
  /** Set where a hit would differ from the value, which must then be neither stored nor shared with other callers. */
  readonly unfaithful?: { readonly advice: string; readonly topic: string };
}

/**
 * Checks a value and copies it into plain data that shares nothing with it. docs/values.md says what is kept.
 * `bytes` approximates the serialized size, and is at least 1. A large part that the value refers to twice may be
 * one object in the result too, so hand out a `copy` or `freeze` it.
 */
export function snapshot(value: unknown): Snapshot {
  const walk = new Walk();
  const kept = walk.take(value);
  if (kept === undefined) {
    throw new UncacheableValueError('Cannot cache undefined, because it stands for a miss: use null instead');
  }
  return { value: kept, bytes: Math.max(walk.bytes, 1) };
}

class Walk {
  bytes = 0;
  readonly #ancestors: object[] = [];
  readonly #path: Step[] = [];
  #largeParts: Map<object, { kept: unknown; bytes: number; depth: number }> | undefined;

  take(value: unknown): unknown {
    switch (typeof value) {
      case 'string':
        this.#countText(value);
        return value;
      case 'number':
        this.#count((value | 0) === value ? SMALL_SCALAR_BYTES : NUMBER_BYTES);
        return value;
      case 'bigint':
        this.#count(value.toString(16).length);
        return value;
      case 'function':
      case 'symbol':
        return this.#refuse(`a ${typeof value}`);
      case 'object':
        if (value !== null) return this.#enter(value);
    }
    this.#count(SMALL_SCALAR_BYTES);
    return value;
  }

  #enter(value: object): unknown {
    const depth = this.#ancestors.length;
    const known = this.#largeParts?.get(value);
    // Further down, the same part might pass the limit on depth.
    if (known && depth <= known.depth) {
      this.#count(known.bytes);
      return known.kept;
    }
    if (this.#ancestors.includes(value)) this.#refuse('a circular reference');
    if (depth === MAX_DEPTH) this.#refuse(`nested more than ${MAX_DEPTH} levels deep`);
    const before = this.bytes;
    this.#ancestors.push(value);
    const kept = this.#object(value);
    this.#ancestors.pop();
    const bytes = this.bytes - before;
    if (bytes >= LARGE_PART_BYTES) (this.#largeParts ??= new Map()).set(value, { kept, bytes, depth });
    return kept;
  }

  #object(value: object): unknown {
    const kind = kindOf(value);
    if (kind === 'binary') {
      const { byteLength } = value as Binary;
      this.#count(this.#path.length === 0 ? byteLength : byteLength + OBJECT_BYTES);
      return copyBinary(value as Binary);
    }
    this.#count(OBJECT_BYTES);
    switch (kind) {
      case 'object':
        return this.#fields(value as Fields);
      case 'array':
        return this.#array(value as unknown[]);
      case 'date':
        this.#count(NUMBER_BYTES);
        return new Date((value as Date).getTime());
      case 'regexp':
        this.#countText((value as RegExp).source);
        return new RegExp(value as RegExp);
      case 'map':
        return this.#map(value as Map<unknown, unknown>);
      case 'set':
        return this.#set(value as Set<unknown>);
      case 'instance':
        return this.#instance(value);
    }
  }

  #child(step: Step, value: unknown): unknown {
    this.#path.push(step);
    const kept = this.take(value);
    this.#path.pop();
    return kept;
  }

  #fields(value: Fields): Fields {
    const keys = Object.keys(value);
    this.#count(keys.length * SLOT_BYTES);
    const kept = (hasNullPrototype(value) ? Object.create(null) : {}) as Fields;
    for (const key of keys) {
      this.#countText(key);
      setField(kept, key, this.#child(key, value[key]));
    }
    return keys.length > WIDE_OBJECT_KEYS && !hasNullPrototype(kept) ? { ...kept } : kept;
  }

  #array(value: readonly unknown[]): unknown[] {
    const { length } = value;
    this.#count(length * SLOT_BYTES);
    const kept: unknown[] = [];
    for (let index = 0; index < length; index++) kept.push(this.#child(index, value[index]));
    // Growing leaves spare room, which a stored value would hold for its lifetime.
    return kept.slice();
  }

  #map(value: Map<unknown, unknown>): Map<unknown, unknown> {
    this.#count(value.size * 2 * SLOT_BYTES);
    const kept = new Map<unknown, unknown>();
    let index = 0;
    for (const [key, item] of value) {
      kept.set(this.#child({ part: 'keys', index }, key), this.#child({ part: 'values', index }, item));
      index++;
    }
    return kept;
  }

  #set(value: Set<unknown>): Set<unknown> {
    this.#count(value.size * SLOT_BYTES);
    const kept = new Set<unknown>();
    let index = 0;
    for (const item of value) kept.add(this.#child({ part: 'values', index: index++ }, item));
    return kept;
  }

  #instance(value: object): unknown {
    const nonData = describeNonData(value);
    if (nonData) this.#refuse(nonData);
    if (hasMethod(value, 'toJSON')) {
      const json = (value as { toJSON(): unknown }).toJSON();
      if (json !== value) return this.take(json);
    }
    const opaque = describeOpaque(value);
    return opaque ? this.#refuse(opaque) : this.#fields(value as Fields);
  }

  #countText(text: string): void {
    this.#count(text.length > LIMITS.valueBytes ? text.length : Buffer.byteLength(text));
  }

  #count(bytes: number): void {
    this.bytes += bytes;
    if (this.bytes > LIMITS.valueBytes) {
      throw new LimitExceededError(`Cannot cache this value: it is over the limit of ${LIMITS.valueBytes} bytes`);
    }
  }

  #refuse(what: string): never {
    throw new UncacheableValueError(`Cannot cache this value: ${formatPath(this.#path)} is ${what}`);
  }
}
