import { inspect, types } from 'node:util';
import { describe } from '../support/describe.js';
import { copy } from './copy.js';
import { FlatteningWalk } from './flattening-walk.js';
import { traitsOf } from './hidden-state.js';
import { describeNonData, describeOpaque, hasMethod } from './instances.js';
import { baseKindOf, type Fields, type Kind, kindOf } from './kind.js';
import { codecOf } from './known-classes.js';
import { assemble, mapParts, partsOf } from './parts.js';
import { sameValue } from './same-value.js';
import { Walk } from './walk.js';

/** Copies a value so that the copy can stand in for it, classes included, and throws where it could not. */
export class FaithfulWalk extends Walk {
  /** Whether it met anything but plain data. */
  metMore = false;
  /** The name of the innermost class that the walk is in. A failure leaves it set. */
  className: string | undefined;

  protected classify(value: object): Kind {
    if (types.isProxy(value)) this.#giveUp('a Proxy');
    const kind = kindOf(value);
    if (hasExtras(value, kind)) this.#giveUp(`${kind === 'array' ? 'an' : 'a'} ${kind} with named properties`);
    return kind;
  }

  protected checkWhole(value: object, count: number): void {
    if (Object.getOwnPropertyNames(value).length !== count) this.#giveUp('an object with non-enumerable properties');
    const symbols = Object.getOwnPropertySymbols(value);
    // How it prints is no part of a value.
    if (symbols.length > 0 && symbols.some((key) => key !== inspect.custom)) this.#giveUp('an object with symbol keys');
  }

  protected instance(value: object): unknown {
    this.metMore = true;
    const prototype = Object.getPrototypeOf(value) as object;
    const outer = this.className;
    this.className = describe(String((value.constructor as { name?: unknown } | undefined)?.name || 'anonymous'));
    const isConverted = codecOf(prototype) !== undefined;
    if (!isConverted) this.#checkCopyable(value, prototype);
    const kept = assemble(mapParts(partsOf(value), (item, key) => this.#part(item, key, prototype)));
    if (Object.getPrototypeOf(kept ?? {}) !== prototype) this.refuse('not of the class that its fromData gives');
    if (!isConverted && !actsAlike(value, kept, prototype)) this.refuse('an instance whose copy answers differently');
    this.className = outer;
    return kept;
  }

  #part(item: unknown, key: string | symbol | undefined, prototype: object): unknown {
    if (key === undefined) return this.take(item);
    this.countKey(String(key));
    // decimal.js and big.js keep their settings on a constructor that each instance points to.
    if (key === 'constructor' && typeof item === 'function' && item.prototype === prototype) return item;
    return this.child(String(key), item);
  }

  #checkCopyable(value: object, prototype: object | null): void {
    if (prototype === null) this.refuse('an array without a prototype');
    const keys = Reflect.ownKeys(value);
    const { hides, passesThis } = traitsOf(prototype);
    const isBare = keys.length === 0 && baseKindOf(value) === 'object' && !hasMethod(value, 'toJSON');
    const problem = describeNonData(value) ?? (isBare && passesThis ? describeOpaque(value) : undefined);
    if (problem) this.refuse(problem);
    if (hides) this.refuse(`an instance with ${hides}`);
    for (const key of keys) {
      const property = Object.getOwnPropertyDescriptor(value, key)!;
      // Reading it might load a relation.
      if (!property.enumerable && !('value' in property)) this.refuse('an instance with a hidden getter of its own');
    }
  }

  #giveUp(what: string): never {
    this.metMore = true;
    return this.refuse(what);
  }
}

/** Whether an array, a Date or the like has properties that its copy would lack. */
function hasExtras(value: object, kind: Kind): boolean {
  if (kind === 'object' || kind === 'instance' || kind === 'binary') return false;
  // Cheaper than the keys, which would make a string of each index.
  return Object.values(value).length > (kind === 'array' ? (value as unknown[]).length : 0);
}

/** Tries on a spare copy what may show state that the class's source does not. */
function actsAlike(value: object, kept: object, prototype: object): boolean {
  const probes = traitsOf(prototype).doubtfulGetters.map((key) => (one: object) => (one as Fields)[key as string]);
  if (hasMethod(value, 'toJSON')) probes.push((one) => (one as { toJSON(): unknown }).toJSON());
  if (probes.length === 0) return true;
  const spare = copy(kept);
  return probes.every((probe) => sameValue(outcomeOf(probe, value), outcomeOf(probe, spare)));
}

function outcomeOf(probe: (one: object) => unknown, one: object): unknown {
  try {
    const result = probe(one);
    // Nobody else will hear of its failure.
    if (types.isPromise(result)) result.catch(() => {});
    return [new FlatteningWalk().take(result)];
  } catch {
    return 'failed';
  }
}
