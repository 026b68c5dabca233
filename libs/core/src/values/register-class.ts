import { describe } from '../support/describe.js';
import { checkOptionNames } from '../support/options.js';
import { isBasePrototype, isObject } from './kind.js';
import { register, setCodec } from './known-classes.js';

/**
 * Makes a class known to every client in this process. Most classes need no such call. It is for one with hidden state
 * such as `#private` fields, which `toData` and `fromData` carry, and for a process that reads instances from a shared
 * store without ever writing them.
 */
export function registerClass<Instance extends object, Data>(
  type: { readonly prototype: Instance; readonly name: string },
  conversion?: { toData(instance: Instance): Data; fromData(data: Data): Instance },
): void {
  const prototype: unknown = typeof type === 'function' ? (type as { prototype: unknown }).prototype : undefined;
  if (!isObject(prototype)) throw new TypeError(`registerClass takes a class; got ${describe(type)}`);
  if (isBasePrototype(prototype)) throw new TypeError(`registerClass: every store keeps ${type.name} as it is`);
  if (conversion !== undefined) {
    checkOptionNames(conversion, ['toData', 'fromData'], 'registerClass');
    if (typeof conversion.toData !== 'function' || typeof conversion.fromData !== 'function') {
      throw new TypeError('registerClass: toData and fromData must both be functions');
    }
    setCodec(prototype, conversion);
  }
  register(prototype);
  register(type);
}
