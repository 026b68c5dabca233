import { inspect } from 'node:util';

export type Method = (...args: unknown[]) => unknown;

/** A function is taken as an object with a method of this name. */
export const CALL = '()';
/** A name that tells nothing of a caller. */
export const UNTELLING = '?';

const SHOWS_CALLBACK = /\[(?:Async)?(?:Generator)?Function\b/;

/** The name that a call asks for. Without arguments it is empty, and so passes on its subject. */
export function askedFor(args: readonly unknown[]): string {
  if (args.length === 0) return '';
  // With more, the first may be a section, as in `setting('user', 'theme')`, or the result a default.
  const isName = args.length === 1 && (typeof args[0] === 'string' || typeof args[0] === 'symbol');
  return isName ? String(args[0] as string) : UNTELLING;
}

/** A callback's source does not tell what it has closed over. */
export function areComparable(args: readonly unknown[]): boolean {
  return args.every((arg) => (typeof arg === 'function' ? isClass(arg) : !SHOWS_CALLBACK.test(textOfArguments([arg]))));
}

export function textOfArguments(args: readonly unknown[]): string {
  const limits = { depth: 10, maxArrayLength: null, maxStringLength: null };
  if (args.length === 1 && typeof args[0] !== 'object') return String(args[0] as string);
  return args.map((arg) => (typeof arg === 'function' ? String(arg) : inspect(arg, limits))).join();
}

/** Clerk's `req.auth` is a function that has the caller's fields and methods too. */
export function isMemberOfFunction(key: string | symbol): key is string {
  return typeof key === 'string' && key !== 'prototype' && !(key in Function.prototype);
}

function isClass(value: object): boolean {
  return /^class\b/.test(Function.prototype.toString.call(value));
}

/** A class, or a function that is used as one, such as a Mongoose model. */
export function makesInstances(value: object): boolean {
  const { prototype } = value as { prototype?: object };
  if (prototype == null) return false;
  return (
    isClass(value) || Reflect.ownKeys(prototype).length > 1 || Object.getPrototypeOf(prototype) !== Object.prototype
  );
}
