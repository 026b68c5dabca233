import { types } from 'node:util';
import { attempt } from '@keytracker/core';
import { closenessOf, PERSON } from './identity.js';

/** Where tokens and ORMs keep the fields of a user. */
const WRAPPERS = /^(?:payload|claims|profile|passport|data|dataValues|_doc)$/;
const IDENTIFIERS = /^(?:get)?_?(?:id|uu?id|guid|[os]id|sub|subject|login|name|slug|domain)$|\.sid$/i;

type OnField = (name: string) => void;

const watched = new WeakMap<object, { readonly listeners: Set<{ onField: OnField }>; readonly undo: (() => void)[] }>();

/** Whether the field tells one user from another, or one tenant from another where it is a tenant's. */
export function identifies(field: string): boolean {
  return IDENTIFIERS.test(field) || closenessOf(field) === PERSON;
}

/** The fields that `work` takes from a stand-in for `holder`. */
export function fieldsTakenBy(work: (standIn: object) => unknown, holder: object): Set<string> {
  const fields = new Set<string>();
  // On an empty target, since a proxy must give a frozen one's own values.
  const standIn = (real: object): object =>
    new Proxy(Object.create(Object.getPrototypeOf(real) as object | null) as object, {
      has: (_, key) => key in real,
      ownKeys: () => Reflect.ownKeys(real),
      getOwnPropertyDescriptor: (_, key) =>
        Object.hasOwn(real, key) ? { ...Object.getOwnPropertyDescriptor(real, key), configurable: true } : undefined,
      get(_, key) {
        const value: unknown = Reflect.get(real, key);
        if (isWrapper(key, value)) return standIn(value);
        fields.add(String(key));
        if (typeof value !== 'function') return value;
        // As in `user.get('id')`.
        return (...args: unknown[]): unknown => {
          if (typeof args[0] === 'string') fields.add(args[0]);
          return Reflect.apply(value, real, args);
        };
      },
    });
  attempt(() => work(standIn(holder)));
  return fields;
}

/**
 * Tells of each read of a field, until the result is called. The holder may outlive the request, so it is then put back
 * as it was. `undefined` where it cannot be watched.
 */
export function watchFields(holder: object, onField: OnField): (() => void) | undefined {
  if (!Object.isExtensible(holder) || types.isProxy(holder)) return undefined;
  const { listeners, undo } = watched.get(holder) ?? { listeners: new Set(), undo: [] };
  const listener = { onField };
  watched.set(holder, { listeners, undo });
  if (listeners.add(listener).size === 1)
    install(holder, (name) => listeners.forEach((one) => one.onField(name)), undo);
  return () => {
    if (listeners.delete(listener) && listeners.size === 0) for (const step of undo.splice(0)) step();
  };
}

function install(holder: object, note: OnField, undo: (() => void)[]): void {
  for (const [name, own] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
    const { value } = own as { value?: unknown };
    const inner = isWrapper(name, value) && !watched.get(value)?.listeners.size ? watchFields(value, note) : undefined;
    if (inner !== undefined) undo.push(inner);
    else if (own.configurable) undo.push(watchField(holder, name, own, note));
  }
  // For getters, methods, and the fields that this caller lacks and another may have.
  const prototype = Object.getPrototypeOf(holder) as object | null;
  const isPlain = prototype === null || Object.getPrototypeOf(prototype) === null;
  const trap = new Proxy(isPlain ? (prototype ?? Object.create(null)) : Object.create(prototype), {
    get(target: object, key, receiver): unknown {
      if (typeof key === 'string' && key !== 'then' && !(key in Object.prototype)) note(key);
      return Reflect.get(target, key, receiver);
    },
  });
  Object.setPrototypeOf(holder, trap);
  undo.push(() => Object.getPrototypeOf(holder) === trap && Reflect.setPrototypeOf(holder, prototype));
}

function watchField(holder: object, name: string, own: PropertyDescriptor, note: OnField): () => void {
  const get = (): unknown => (note(name), own.get ? own.get.call(holder) : own.value);
  const set = (value: unknown): void => (own.set ? own.set.call(holder, value) : void (own.value = value));
  Object.defineProperty(holder, name, { get, set: own.writable || own.set ? set : undefined });
  return () => Object.getOwnPropertyDescriptor(holder, name)?.get === get && Reflect.defineProperty(holder, name, own);
}

function isWrapper(key: string | symbol, value: unknown): value is object {
  return typeof key === 'string' && WRAPPERS.test(key) && typeof value === 'object' && value !== null;
}
