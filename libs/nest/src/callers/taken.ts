import { closenessByValue, GROUP, NOBODY } from './identity.js';

/** Where tokens and ORMs keep the fields of a user. */
const WRAPPERS = /^(?:payload|claims|profile|passport|data|dataValues|_doc|get|toJSON|toObject|)$/;
const IDENTIFIERS = /^(?:get)?_?(?:id|uu?id|guid|[os]id|sub|subject|login|name|slug)$/i;
const GROUP_IDENTIFIERS = /^(?:get)?(?:(?:sub)?domain|host(?:name)?|code|schema|key)$/i;
/** Any other method of a list sees all of it. */
const PROBES = /^(?:includes|indexOf|some|every|find|findIndex|at)$/;

type Method = (...args: unknown[]) => unknown;

const takenBehind = new WeakMap<object, Taken>();

/** What a key has taken of one value. The parts of a method are its calls, each by `argumentOf`. */
export class Taken {
  readonly parts = new Map<string, Taken>();
  /** Whom the value is about, to judge by the names on the way to it. */
  readonly subject: number;
  /** The key tells this value from every other. */
  isWhole = false;
  #own = NOBODY;
  #isAbsent = false;

  constructor(subject: number) {
    this.subject = subject;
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
    if (isHolder(value)) return this.#standInFor(value);
    this.#isAbsent = value == null;
    // Whether there is a user, or whether one is verified, names nobody.
    if (isDistinctive(value)) this.#own = Math.max(this.#own, closenessByValue(name));
    return value;
  }

  #takePart(name: string, value: unknown, owner: Taken): unknown {
    if (owner.#isIdentifiedBy(name) && (isDistinctive(value) || isHolder(value))) {
      owner.isWhole = true;
      owner.#own = owner.subject;
      return value;
    }
    return this.#part(name).take(name, value);
  }

  #part(name: string): Taken {
    if (!this.parts.has(name))
      this.parts.set(name, new Taken(WRAPPERS.test(name) ? this.subject : closenessByValue(name)));
    return this.parts.get(name)!;
  }

  #isIdentifiedBy(name: string): boolean {
    return IDENTIFIERS.test(name) || (this.subject === GROUP && GROUP_IDENTIFIERS.test(name));
  }

  #standInFor(real: object): object {
    // On an empty target, since a proxy must give a frozen one's own values.
    const target = Array.isArray(real) ? [] : (Object.create(Object.getPrototypeOf(real) as object | null) as object);
    const standIn = new Proxy(target, {
      has: (_, key) => key in real,
      ownKeys: () => Reflect.ownKeys(real),
      getOwnPropertyDescriptor: (_, key) =>
        Object.getOwnPropertyDescriptor(target, key) ??
        (Object.hasOwn(real, key) ? { ...Object.getOwnPropertyDescriptor(real, key), configurable: true } : undefined),
      get: (_, key) => {
        const value: unknown = Reflect.get(real, key);
        if (typeof value !== 'function') return this.#takePart(String(key), value, this);
        return key === 'constructor' ? value : this.#standInForMethod(real, String(key), value as Method);
      },
    });
    takenBehind.set(standIn, this);
    return standIn;
  }

  #standInForMethod(real: object, name: string, method: Method): Method {
    return (...args) => {
      const result = Reflect.apply(method, real, args);
      const argument = argumentOf(args);
      if (Array.isArray(real) && !PROBES.test(name)) this.isWhole = true;
      // As in `user.get('id')`, or else in `user.getId()`.
      if (name === 'get') return this.#part(name).#takePart(argument, result, this);
      if (this.#isIdentifiedBy(name)) return this.#takePart(name, result, this);
      return this.#part(name).#part(argument).take(name, result);
    };
  }
}

/** A key that returns a list or a record has taken all of it. */
export function takeWhole(result: unknown): void {
  if (!isHolder(result)) return;
  const taken = takenBehind.get(result);
  if (taken !== undefined) taken.isWhole = true;
  Object.values(result).forEach(takeWhole);
}

export function argumentOf([first]: readonly unknown[]): string {
  return typeof first === 'string' || typeof first === 'symbol' ? String(first) : '';
}

export function isHolder(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

function isDistinctive(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint';
}
