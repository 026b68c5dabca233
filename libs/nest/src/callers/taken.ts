import { inspect, types } from 'node:util';
import { askedFor, CALL, isMemberOfFunction, type Method, textOfArguments, UNTELLING } from './calls.js';
import { isHolder, isRecord } from './contents.js';
import { closenessByValue, GROUP, NOBODY, PERSON } from './identity.js';

/** Where tokens and ORMs keep the fields of a user. */
const WRAPPERS = /^(?:payload|claims|profile|passport|data|dataValues|_doc|get|toJSON|toObject|\(\)|)$/;
const IDENTIFIERS = /^(?:get)?_?(?:id|uu?id|guid|[os]id|sub|subject|login|name|slug)$/i;
const GROUP_IDENTIFIERS = /^(?:get)?(?:(?:sub)?domain|host(?:name)?|code|schema|key)$/i;
/** Without arguments, these give all of a list. */
const WHOLE_LIST = /^(?:toString|sort|toSorted|slice|concat|flat|reverse|toReversed)$/;

/** In a cookie or a header it is a credential. Elsewhere it may only tell how somebody signed in. */
const SIGN_IN = /^(?:get)?auth(?:entication)?$/i;

/** Runs a call so that its result stands for whatever it reads. */
export type AsOneRead = (call: () => unknown) => unknown;

const takenBehind = new WeakMap<object, Taken>();

/** What a key has taken of one value. A function has the part `CALL`, and that has each call by `textOfArguments`. */
export class Taken {
  readonly parts = new Map<string, Taken>();
  /** Whom the value is about, to judge by the names on the way to it. */
  readonly subject: number;
  /** The key tells this value from every other. */
  isWhole = false;
  /** Nothing of a tenant's names a user, not even its `apiKey`. */
  readonly #ceiling: number;
  readonly #asOneRead: AsOneRead;
  readonly #identifiers: unknown[] = [];
  #own = NOBODY;
  #isAbsent = false;
  #holdsCredentials = false;

  constructor(asOneRead: AsOneRead, subject: number, ceiling: number = PERSON) {
    this.#asOneRead = asOneRead;
    this.subject = Math.min(subject, ceiling);
    this.#ceiling = this.subject === GROUP ? GROUP : ceiling;
  }

  /** How closely all that was taken tells callers apart. */
  get closeness(): number {
    return Math.max(this.#own, ...Array.from(this.parts.values(), (part) => part.closeness));
  }

  /** The values on which `closeness` and `isWhole` rest, as text. */
  get identifiers(): string[] {
    return this.#identifiers
      .map(textOfIdentifier)
      .concat(...Array.from(this.parts.values(), (part) => part.identifiers));
  }

  /** The paths at which the key found nothing, or `false`. */
  get absences(): string[] {
    const within = [...this.parts].flatMap(([name, part]) => part.absences.map((path) => `.${name}${path}`));
    return this.#isAbsent ? [''] : within;
  }

  /** Notes that the value is `value`, under `name`. Gives what the key is to see in its place. */
  take(name: string, value: unknown): unknown {
    this.#holdsCredentials = /cookie|header/i.test(name);
    if (typeof value === 'function') {
      return this.#standInForFunction(value as Method, (self, args) =>
        this.#takeCall(name, args, this.#call(value as Method, self, args)),
      );
    }
    if (isHolder(value) && !isIdObject(name, value)) return this.#standInFor(value);
    this.isWhole ||= isHolder(value);
    this.#isAbsent = value == null || value === false;
    // Whether there is a user, or whether one is verified, names nobody.
    const closeness = isDistinctive(value) ? Math.min(closenessByValue(name), this.#ceiling) : NOBODY;
    if (closeness > NOBODY) this.#identifiers.push(value);
    this.#own = Math.max(this.#own, closeness);
    return value;
  }

  #takePart(name: string, value: unknown, owner: Taken, key: string = name): unknown {
    if (owner.#isIdentifiedBy(name) && isDistinctive(value)) {
      owner.isWhole = true;
      owner.#own = owner.subject;
      owner.#identifiers.push(value);
      return value;
    }
    const label = owner.#labelOf(name);
    return this.#part(key, label).take(label, value);
  }

  #labelOf(member: string): string {
    return SIGN_IN.test(member) && !this.#holdsCredentials ? UNTELLING : member;
  }

  #part(key: string, name: string = key): Taken {
    if (!this.parts.has(key)) {
      const subject = WRAPPERS.test(name) ? this.subject : closenessByValue(name);
      this.parts.set(key, new Taken(this.#asOneRead, subject, this.#ceiling));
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
        this.isWhole ||= askedForJson && Array.isArray(real) && real.every(isOneValue);
        if (key === Symbol.iterator && (Array.isArray(real) || types.isSet(real))) return () => this.#takeItems(real);
        return key === 'constructor' ? value : this.#takeMember(real, String(key), value);
      },
    });
    takenBehind.set(standIn, this);
    return standIn;
  }

  #standInForFunction(real: Method, call: (self: unknown, args: unknown[]) => unknown): Method {
    return new Proxy(real, {
      apply: (_, self, args) => call(self, args),
      get: (_, key) => {
        const value: unknown = Reflect.get(real, key);
        return isMemberOfFunction(key) ? this.#takeMember(real, key, value) : value;
      },
    });
  }

  #takeMember(real: object, name: string, value: unknown): unknown {
    if (typeof value !== 'function') return this.#takePart(name, value, this);
    const label = this.#labelOf(name);
    const method = this.#part(name, label);
    return method.#standInForFunction(value as Method, (_, args) => {
      const result = this.#call(value as Method, real, args);
      const seesAll = name === 'join' || (args.length === 0 && WHOLE_LIST.test(name));
      this.isWhole ||= seesAll && Array.isArray(real) && real.every(isOneValue);
      if (name !== 'get' && !this.#isIdentifiedBy(name)) return method.#takeCall(label, args, result);
      // As in `user.get('id')`, or else in `user.getId()`.
      const isDefault = args.length > 1 && result === args[1];
      const field = name === 'get' ? askedFor(isDefault ? args : args.slice(0, 1)) : name;
      return method.#part(CALL).#takePart(field, result, this, textOfArguments(args));
    });
  }

  /** A loop may stop early, or take one field of each item. */
  *#takeItems(items: Iterable<unknown>): Generator<unknown> {
    const list = [...items];
    for (const [index, item] of list.entries()) yield this.#takePart(String(index), item, this);
    this.isWhole ||= list.every(isOneValue);
  }

  #call(method: Method, self: unknown, args: unknown[]): unknown {
    return this.#asOneRead(() => Reflect.apply(method, self, args));
  }

  /** Neither `getCookie('lang')` nor `translate('user')` names a caller, so the name that tells less counts. */
  #takeCall(name: string, args: readonly unknown[], result: unknown): unknown {
    const asked = askedFor(args);
    const label = typeof args[0] === 'string' && closenessByValue(asked) < closenessByValue(name) ? asked : name;
    return this.#part(CALL).#part(textOfArguments(args), asked).take(label, result);
  }
}

/** A key that returns a list or a record has taken all of it. */
export function takeWhole(result: unknown): void {
  if (!isHolder(result)) return;
  const taken = takenBehind.get(result);
  if (taken !== undefined) taken.isWhole = true;
  Object.values(result).forEach(takeWhole);
}

/** Bytes, or such as an `ObjectId`. It is one value, whichever way it is spelled. */
function isIdObject(name: string, value: object): boolean {
  if ('toHexString' in value) return true;
  const spellsItself =
    !Array.isArray(value) && ![undefined, Object.prototype.toString].includes(Reflect.get(value, 'toString'));
  return ArrayBuffer.isView(value) || (spellsItself && !isRecord(value) && /(?:^|[^a-z])id$|[a-z]I[dD]$/.test(name));
}

function textOfIdentifier(value: unknown): string {
  if (!isHolder(value)) return String(value);
  if (ArrayBuffer.isView(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('hex');
  return isIdObject('id', value) ? String(value as unknown) : inspect(value, { getters: true, showHidden: true });
}

function isOneValue(value: unknown): boolean {
  return !isHolder(value) || isIdObject('', value);
}

function isDistinctive(value: unknown): boolean {
  return value != null && typeof value !== 'boolean' && typeof value !== 'function';
}
