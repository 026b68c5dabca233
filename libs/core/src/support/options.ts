import { describe } from './describe.js';

/** A misspelled option would otherwise be ignored, and quietly change what is cached or invalidated. */
export function checkOptionNames(
  options: object,
  known: readonly string[],
  owner: string,
  unlisted?: readonly string[],
): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new TypeError(`${owner}: options must be an object; got ${describe(options)}`);
  }
  for (const name of Object.keys(options)) {
    if (known.includes(name) || unlisted?.includes(name) || Reflect.get(options, name) === undefined) continue;
    throw new TypeError(`${owner}: unknown option ${describe(name)}. The options are: ${known.join(', ')}`);
  }
}

export function toFlag(value: boolean = false, option: string): boolean {
  if (typeof value === 'boolean') return value;
  throw new TypeError(`${option} must be true or false; got ${describe(value)}`);
}

export function toProbability(value: number, option: string): number {
  if (typeof value === 'number' && value >= 0 && value <= 1) return value;
  throw new TypeError(`${option} must be a number from 0 to 1; got ${describe(value)}`);
}

export function toCount(value: number, option: string): number {
  if (Number.isSafeInteger(value) && value > 0) return value;
  throw new TypeError(`${option} must be a positive whole number; got ${describe(value)}`);
}

export function toChoice<Choice extends string>(value: Choice, choices: readonly Choice[], option: string): Choice {
  if (choices.includes(value)) return value;
  throw new TypeError(`${option} must be ${choices.map(describe).join(' or ')}; got ${describe(value)}`);
}

/** The name of an app or of a named cache. It appears in store keys and in logs. */
export function toName(value: string, option: string): string {
  if (typeof value === 'string' && value !== '*' && /^[^\p{Cc}\p{Surrogate}]{1,128}$/u.test(value)) return value;
  throw new TypeError(`${option} must be a name of 1 to 128 printable characters; got ${describe(value)}`);
}

export function toList<T>(items: T | readonly T[]): readonly T[] {
  return Array.isArray(items) ? items : [items as T];
}
