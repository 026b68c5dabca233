import { describe, messageOf, toName } from '@keytracker/core';
import { RULE_LIMITS } from '../limits.js';
import { pastedIn, withoutStrays } from '../stray-characters.js';

export type Path = readonly (string | number)[];

export class Refusal extends Error {
  readonly path: Path;

  constructor(path: Path, cause: string) {
    super(cause);
    this.path = path;
  }
}

/** A value of a rule set that has yet to be checked, with its place in the set. */
export class Field {
  readonly value: unknown;
  readonly path: Path;

  constructor(value: unknown, path: Path = []) {
    this.value = value;
    this.path = path;
  }

  refuse(cause: string): never {
    // What cannot be seen would make the cause a riddle.
    const [stray] = [this.path.at(-1), this.value].flatMap(
      (text) => (typeof text === 'string' && pastedIn(text)) || [],
    );
    throw new Refusal(this.path, stray === undefined ? cause : `${cause}. It ${stray.cause}`);
  }

  /** Runs a check of another lib, and gives its error this place. */
  check<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      return this.refuse(messageOf(error));
    }
  }

  /** A map with fixed names. A misspelled one would otherwise be ignored, and the rule fire on other requests. */
  fields<Required extends string, Optional extends string>(
    required: readonly Required[],
    optional: readonly Optional[],
  ): Record<Required, Field> & Partial<Record<Optional, Field>> {
    const known: readonly string[] = [...required, ...optional];
    const given = new Map(this.#entries().filter(([, field]) => field.value !== undefined));
    for (const [name, field] of given) {
      if (!known.includes(name)) field.refuse(`unknown field. The fields are: ${known.join(', ')}`);
    }
    for (const name of required) if (!given.has(name)) this.refuse(`${name} is missing`);
    return Object.fromEntries(given) as Record<Required | Optional, Field>;
  }

  /** A map whose names are the user's. */
  entries(): [string, Field][] {
    return this.#counted(this.#entries(), 1, RULE_LIMITS.items);
  }

  list(least: number, most: number = RULE_LIMITS.items): Field[] {
    if (!Array.isArray(this.value)) this.#expected('a list');
    const items = this.#counted(this.value as unknown[], least, most);
    return Array.from(items, (item, index) => new Field(item, [...this.path, index]));
  }

  oneOrMore(): Field[] {
    return Array.isArray(this.value) ? this.list(1) : [this];
  }

  string(): string {
    return typeof this.value === 'string' && this.value !== '' ? this.value : this.#expected('text');
  }

  /** Text that may be empty, or what YAML took for a number or a boolean. */
  scalar(): string {
    const { value } = this;
    const fits = typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
    return fits ? String(value) : this.#expected('text, a number or a boolean');
  }

  name(): string {
    const name = this.string();
    if (name !== name.trim()) this.refuse(`must not start or end with a space; got ${describe(name)}`);
    return this.check(() => toName(name, 'it'));
  }

  /** `undefined` for every app. */
  apps(): string[] | undefined {
    if (this.value === '*') return undefined;
    // `shop, books` is a valid name, but far more likely two. To take both readings only invalidates more.
    const names = this.oneOrMore().flatMap((app) => [app.name(), ...app.name().split(/[,;]/).map(withoutStrays)]);
    return names.includes('*') ? undefined : [...new Set(names)].filter((name) => name !== '');
  }

  #entries(): [string, Field][] {
    const { value } = this;
    if (Object.prototype.toString.call(value) !== '[object Object]') this.#expected('a map');
    return Object.entries(value as object).map(([name, item]) => [name, new Field(item, [...this.path, name])]);
  }

  #counted<T>(items: T[], least: number, most: number): T[] {
    if (items.length < least) this.refuse(least === 1 ? 'must not be empty' : `must have at least ${least} items`);
    if (items.length > most) this.refuse(`has ${items.length} items, and the limit is ${most}`);
    return items;
  }

  #expected(kind: string): never {
    return this.refuse(`must be ${kind}; got ${this.value === null ? 'nothing' : describe(this.value)}`);
  }
}

export function labelOfPath(path: Path): string {
  const parts = path.map((key) =>
    typeof key === 'string' && /^[\w$-]{1,100}$/.test(key) ? `.${key}` : `[${describe(key)}]`,
  );
  return parts.join('').replace(/^\./, '');
}
