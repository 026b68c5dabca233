import { LimitExceededError, UncacheableValueError } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { type Binary, copyBinary } from './binary.js';
import { type Fields, hasNullPrototype, type Kind } from './kind.js';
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

const SHORT_TEXT = 12;

const { hasOwnProperty } = Object.prototype;

/** Copies a value within the limits on size and depth. A subclass says what becomes of all that is not plain data. */
export abstract class Walk {
  bytes = 0;
  readonly #ancestors: object[] = [];
  readonly #path: Step[] = [];
  #largeParts: Map<object, { kept: unknown; bytes: number; depth: number }> | undefined;

  /** How to treat an object. */
  protected abstract classify(value: object): Kind;

  protected abstract instance(value: object): unknown;

  /** `count` is how many properties the copy of a plain object got. */
  protected abstract checkWhole(value: object, count: number): void;

  take(value: unknown): unknown {
    if (this.#countScalar(value)) return value;
    return typeof value === 'object' ? this.#enter(value!) : this.refuse(`a ${typeof value}`);
  }

  /** Whether it is one. */
  #countScalar(value: unknown): boolean {
    if (typeof value === 'string') this.#countText(value);
    else if (typeof value === 'number') this.#count((value | 0) === value ? SMALL_SCALAR_BYTES : NUMBER_BYTES);
    else if (typeof value === 'boolean' || value === null || value === undefined) this.#count(SMALL_SCALAR_BYTES);
    else if (typeof value === 'bigint') this.#count(value.toString(16).length);
    else return false;
    return true;
  }

  #enter(value: object): unknown {
    const depth = this.#ancestors.length;
    const known = this.#largeParts?.get(value);
    // Further down, the same part might pass the limit on depth.
    if (known && depth <= known.depth) {
      this.#count(known.bytes);
      return known.kept;
    }
    if (this.#ancestors.includes(value)) this.refuse('a circular reference');
    if (depth === MAX_DEPTH) this.refuse(`nested more than ${MAX_DEPTH} levels deep`);
    const before = this.bytes;
    this.#ancestors.push(value);
    const kept = this.#object(value);
    this.#ancestors.pop();
    const bytes = this.bytes - before;
    if (bytes >= LARGE_PART_BYTES) (this.#largeParts ??= new Map()).set(value, { kept, bytes, depth });
    return kept;
  }

  #object(value: object): unknown {
    const kind = this.classify(value);
    if (kind === 'binary') {
      const { byteLength } = value as Binary;
      this.#count(this.#path.length === 0 ? byteLength : byteLength + OBJECT_BYTES);
      return copyBinary(value as Binary);
    }
    this.#count(OBJECT_BYTES);
    switch (kind) {
      case 'object':
        return this.fields(value as Fields);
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
        return this.instance(value);
    }
  }

  protected child(step: Step, value: unknown): unknown {
    this.#path.push(step);
    const kept = this.take(value);
    this.#path.pop();
    return kept;
  }

  protected fields(value: Fields): Fields {
    // Each key is then the copy's own, so assigning to `__proto__` is harmless.
    const kept = hasNullPrototype(value) ? Object.assign(Object.create(null) as Fields, value) : { ...value };
    let count = 0;
    for (const key in kept) {
      if (!hasOwnProperty.call(kept, key)) continue;
      count++;
      this.countKey(key);
      const item = kept[key];
      if (!this.#countScalar(item)) kept[key] = this.child(key, item);
    }
    this.checkWhole(value, count);
    return kept;
  }

  #array(value: readonly unknown[]): unknown[] {
    const { length } = value;
    this.#count(length * SLOT_BYTES);
    const kept = [...value];
    for (let index = 0; index < length; index++) {
      const item = kept[index];
      if (!this.#countScalar(item)) kept[index] = this.child(index, item);
    }
    return kept;
  }

  #map(value: Map<unknown, unknown>): Map<unknown, unknown> {
    this.#count(value.size * 2 * SLOT_BYTES);
    const kept = new Map<unknown, unknown>();
    let index = 0;
    for (const [key, item] of value) {
      kept.set(this.child({ part: 'keys', index }, key), this.child({ part: 'values', index }, item));
      index++;
    }
    return kept;
  }

  #set(value: Set<unknown>): Set<unknown> {
    this.#count(value.size * SLOT_BYTES);
    const kept = new Set<unknown>();
    let index = 0;
    for (const item of value) kept.add(this.child({ part: 'values', index: index++ }, item));
    return kept;
  }

  /** Counts a property's name and its slot. */
  protected countKey(key: string): void {
    this.#count(SLOT_BYTES);
    this.#countText(key);
  }

  #countText(text: string): void {
    // For a short text, a call into Node costs more than a look.
    if (text.length <= SHORT_TEXT && isAscii(text)) return this.#count(text.length);
    this.#count(text.length > LIMITS.valueBytes ? text.length : Buffer.byteLength(text));
  }

  #count(bytes: number): void {
    this.bytes += bytes;
    if (this.bytes > LIMITS.valueBytes) {
      throw new LimitExceededError(`Cannot cache this value: it is over the limit of ${LIMITS.valueBytes} bytes`);
    }
  }

  protected refuse(what: string): never {
    throw new UncacheableValueError(`Cannot cache this value: ${formatPath(this.#path)} is ${what}`);
  }
}

function isAscii(text: string): boolean {
  for (let index = 0; index < text.length; index++) if (text.charCodeAt(index) > 0x7f) return false;
  return true;
}
