import { LRUCache } from 'lru-cache';
import { attempt } from '../support/attempt.js';
import { copy } from './copy.js';
import { type Fields, isObject } from './kind.js';

/** Compiling costs about as much as it saves in this many copies. */
export const COPIES_BEFORE_COMPILING = 200;
const MOST_SHAPES = 500;
const MOST_FIELDS = 100;
const LONGEST_SOURCE = 8000;
/** Only these ever become code. In a literal, `__proto__` would set the prototype. */
const PLAIN_NAME = /^(?!__proto__$)[A-Za-z_$][\w$]{0,63}$/;

/**
 * Copies the snapshots of one shape. V8 builds a literal several times faster than it spreads an object, and the more
 * so the more shapes a process has. So a shape that is in use gets a function made of literals.
 */
export class Copier {
  #copy: (value: unknown) => unknown = copy;
  #source: string | undefined;
  #copies = 0;

  constructor(source?: string) {
    this.#source = source;
  }

  get isCompiled(): boolean {
    return this.#copy !== copy;
  }

  copy(value: unknown): unknown {
    if (this.#source !== undefined && ++this.#copies > COPIES_BEFORE_COMPILING) this.#compile();
    return this.#copy(value);
  }

  /** Entries may hold on to it, but not to its code. */
  retire(): void {
    this.#copy = copy;
    this.#source = undefined;
  }

  #compile(): void {
    // Node can be told to refuse this.
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- the source holds nothing but plain names
    this.#copy = attempt(() => new Function('copy', `return (v) => (${this.#source})`)(copy)) ?? copy;
    this.#source = undefined;
  }
}

const FOR_ANY_SHAPE = new Copier();
const copiers = new LRUCache<string, Copier>({
  max: MOST_SHAPES,
  memoMethod: (source) => new Copier(source),
  dispose: (copier) => copier.retire(),
});

/** For a snapshot that never changes. */
export function copierOf(value: unknown): Copier {
  const source = sourceOf(value, 'v');
  return source === 'v' || source === 'copy(v)' ? FOR_ANY_SHAPE : copiers.memo(source);
}

/** An expression that copies `value`, which is at `path`. */
function sourceOf(value: unknown, path: string): string {
  if (!isObject(value)) return path;
  const prototype: unknown = Object.getPrototypeOf(value);
  const source = Array.isArray(value)
    ? prototype === Array.prototype && sourceOfItems(value, path)
    : prototype === Object.prototype && sourceOfFields(value as Fields, path);
  return source && source.length <= LONGEST_SOURCE ? source : `copy(${path})`;
}

function sourceOfItems(items: readonly unknown[], path: string): string | undefined {
  if (!items.some(isObject)) return `${path}.slice()`;
  const first = sourceOf(items[0], 'v');
  const areAlike = items.every((item, index) => index === 0 || sourceOf(item, 'v') === first);
  return areAlike ? `${path}.map((v) => (${first}))` : undefined;
}

function sourceOfFields(fields: Fields, path: string): string | undefined {
  const names = Reflect.ownKeys(fields);
  if (names.length > MOST_FIELDS || !names.every(isPlainName)) return undefined;
  return `{${names.map((name) => `${name}:${sourceOf(fields[name], `${path}.${name}`)}`).join()}}`;
}

function isPlainName(name: string | symbol): name is string {
  return typeof name === 'string' && PLAIN_NAME.test(name);
}
