import { inspect } from 'node:util';
import { isHolder, isRecord } from './contents.js';
import { closenessByValue, GROUP, NOBODY, PERSON } from './identity.js';

/** Where tokens and ORMs keep the fields of a user. */
const WRAPPERS = /^(?:payload|claims|profile|passport|data|dataValues|_doc|get|toJSON|toObject|\(\)|)$/;
const IDENTIFIERS = /^(?:get)?_?(?:id|uu?id|guid|[os]id|sub|subject|login|name|slug)$/i;
const GROUP_IDENTIFIERS = /^(?:get)?(?:(?:sub)?domain|host(?:name)?|code|schema|key)$/i;
/** Any other method of a list sees all of it. */
const PROBES = /^(?:includes|indexOf|some|every|find|findIndex|at)$/;

/** In a cookie or a header it is a credential. Elsewhere it may only tell how somebody signed in. */
const SIGN_IN = /^auth(?:entication)?$/i;

/** A function is taken as an object with a method of this name. */
export const CALL = '()';

type Method = (...args: unknown[]) => unknown;

const takenBehind = new WeakMap<object, Taken>();

/** What a key has taken of one value. The parts of a method are its calls, each by `textOfArguments`. */
export class Taken {
  readonly parts = new Map<string, Taken>();
  /** Whom the value is about, to judge by the names on the way to it. */
  readonly subject: number;
  /** The key tells this value from every other. */
  isWhole = false;
  /** Nothing of a tenant's names a user, not even its `apiKey`. */
  readonly #ceiling: number;
  #own = NOBODY;
  #isAbsent = false;
  #holdsCredentials = false;

  constructor(subject: number, ceiling: number = PERSON) {
    this.subject = Math.min(subject, ceiling);
    this.#ceiling = this.subject === GROUP ? GROUP : ceiling;
  }

  /** How closely all that was taken tells callers apart. */
  get closeness(): number {
    return Math.max(this.#own, ...Array.from(this.parts.values(), (part) => part.closeness));
  }

  /** The paths at which the key found nothing. */
  get absences(): string[] {
    const within = [...this.parts].flatMap(([name, part]) => part.absences.map((path) => `.${name}${path}`));
    return this.#isAbsent ? [''] : within;
  }

  /** Notes that the value is `value`, under `name`. Gives what the key is to see in its place. */
  take(name: string, value: unknown): unknown {
    this.#holdsCredentials = /cookie|header/i.test(name);
    if (typeof value === 'function') return this.#standInForFunction(name, value as Method);
    if (isHolder(value) && !isIdObject(name, value)) return this.#standInFor(value);
    this.isWhole ||= isHolder(value);
    this.#isAbsent = value == null;
    // Whether there is a user, or whether one is verified, names nobody.
    if (isDistinctive(value)) this.#own = Math.max(this.#own, Math.min(closenessByValue(name), this.#ceiling));
    return value;
  }

  #takePart(name: string, value: unknown, owner: Taken, key: string = name): unknown {
    if (owner.#isIdentifiedBy(name) && isDistinctive(value)) {
      owner.isWhole = true;
      owner.#own = owner.subject;
      return value;
    }
    return this.#part(key, name).take(SIGN_IN.test(name) && !owner.#holdsCredentials ? '' : name, value);
  }

  #part(key: string, name: string = key): Taken {
    if (!this.parts.has(key)) {
      this.parts.set(key, new Taken(WRAPPERS.test(name) ? this.subject : closenessByValue(name), this.#ceiling));
    }
    return this.parts.get(key)!;
  }

  #isIdentifiedBy(name: string): boolean {
    return IDENTIFIERS.test(name) || (this.subject === GROUP && GROUP_IDENTIFIERS.test(name));
  }

  #standInFor(real: object): object {
    // On an empty target, since a proxy must give a frozen one's own values.
    const target = Array.isArray(real) ? [] : (Object.create(Object.getPrototypeOf(real) as object | null) as object);
    let askedForJson = false;
    const standIn = new Proxy(target, {
      has: (_, key) => key in real,
      ownKeys: () => {
        this.isWhole ||= askedForJson;
        return Reflect.ownKeys(real);
      },
      getOwnPropertyDescriptor: (_, key) =>
        Object.getOwnPropertyDescriptor(target, key) ??
        (Object.hasOwn(real, key) ? { ...Object.getOwnPropertyDescriptor(real, key), configurable: true } : undefined),
      get: (_, key) => {
        const value: unknown = Reflect.get(real, key);
        // So begins `JSON.stringify`, which takes all of a list, and all of an object whose keys it then asks for.
        askedForJson ||= key === 'toJSON' && value === undefined;
        this.isWhole ||= askedForJson && Array.isArray(real) && !real.some(isHolder);
        if (typeof value !== 'function') return this.#takePart(String(key), value, this);
        return key === 'constructor' ? value : this.#standInForMethod(real, String(key), value as Method);
      },
    });
    takenBehind.set(standIn, this);
    return standIn;
  }

  #standInForFunction(name: string, real: Method): Method {
    return new Proxy(real, {
      apply: (_, self, args) => this.#part(CALL).#takeCall(name, args, Reflect.apply(real, self, args)),
      get: (_, key) => {
        const value: unknown = Reflect.get(real, key);
        return isFieldOfFunction(key, value) ? this.#takePart(key, value, this) : value;
      },
    });
  }

  #standInForMethod(real: object, name: string, method: Method): Method {
    return (...args) => {
      const result = Reflect.apply(method, real, args);
      if (Array.isArray(real) && !PROBES.test(name)) this.isWhole = true;
      // As in `user.get('id')`, or else in `user.getId()`.
      if (name === 'get') return this.#part(name).#takePart(askedFor(args), result, this, textOfArguments(args));
      if (this.#isIdentifiedBy(name)) return this.#takePart(name, result, this);
      return this.#part(name).#takeCall(name, args, result);
    };
  }

  /** Neither `getCookie('lang')` nor `translate('user')` names a caller, so the name that tells less counts. */
  #takeCall(name: string, args: readonly unknown[], result: unknown): unknown {
    const asked = askedFor(args);
    const label = typeof args[0] === 'string' && closenessByValue(asked) < closenessByValue(name) ? asked : name;
    return this.#part(textOfArguments(args), asked).take(label, result);
  }
}

/** The name that a call asks for. Without arguments it is empty, and so passes on its subject. */
function askedFor(args: readonly unknown[]): string {
  const [first] = args;
  if (typeof first === 'string' || typeof first === 'symbol') return String(first);
  return args.length === 0 ? '' : '?';
}

/** Clerk's `req.auth` is a function that has the caller's fields too. */
export function isFieldOfFunction(key: string | symbol, value: unknown): key is string {
  return typeof key === 'string' && typeof value !== 'function' && key !== 'prototype' && !(key in Function.prototype);
}

/** A callback's source does not tell what it has closed over. */
export function areComparable(args: readonly unknown[]): boolean {
  return args.every((arg) => typeof arg !== 'function' || /^class\b/.test(String(arg)));
}

/** A key that returns a list or a record has taken all of it. */
export function takeWhole(result: unknown): void {
  if (!isHolder(result)) return;
  const taken = takenBehind.get(result);
  if (taken !== undefined) taken.isWhole = true;
  Object.values(result).forEach(takeWhole);
}

export function textOfArguments(args: readonly unknown[]): string {
  const limits = { depth: 10, maxArrayLength: null, maxStringLength: null };
  if (args.length === 1 && typeof args[0] !== 'object') return String(args[0] as string);
  return args.map((arg) => (typeof arg === 'function' ? String(arg) : inspect(arg, limits))).join();
}

/** Bytes, or such as an `ObjectId`. It is one value, whichever way it is spelled. */
function isIdObject(name: string, value: object): boolean {
  const spellsItself =
    !Array.isArray(value) && ![undefined, Object.prototype.toString].includes(Reflect.get(value, 'toString'));
  return ArrayBuffer.isView(value) || (spellsItself && !isRecord(value) && /(?:^|[^a-z])id$|[a-z]I[dD]$/.test(name));
}

function isDistinctive(value: unknown): boolean {
  return value != null && typeof value !== 'boolean' && typeof value !== 'function';
}
