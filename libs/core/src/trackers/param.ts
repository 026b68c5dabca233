import type { Param, ParamType } from '../api/tracker.js';

function declare<Type extends ParamType>(type: Type): (name: string) => Param<Type> {
  return (name) => Object.freeze({ name, type });
}

export const param = Object.freeze({
  /** Any text. A number stands for its digits. */
  text: declare('text'),
  /** A whole number of any size. `42`, `42n`, `'42'` and `'042'` are the same. */
  int: declare('int'),
  /** A UUID with its hyphens, in either letter case. */
  uuid: declare('uuid'),
});

export const EXPECTED: Readonly<Record<ParamType, string>> = {
  text: 'a string or a finite number',
  int: 'a whole number',
  uuid: 'a UUID',
};

const INTEGER = /^([+-]?)(\d+)$/;
const SPELLED_INTEGER = /^[1-9]\d*$/;
const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/** The one spelling of an argument, or `undefined` where it is ill-formed. */
export function spell(type: ParamType, value: unknown): string | undefined {
  if (type === 'uuid') return typeof value === 'string' && UUID.test(value) ? value.toLowerCase() : undefined;
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number') {
    // A number past 2^53 has lost digits, so it names another id than the caller meant.
    const exact =
      Number.isSafeInteger(value) || (type === 'text' && Number.isFinite(value) && !Number.isInteger(value));
    return exact ? String(value) : undefined;
  }
  if (typeof value !== 'string') return undefined;
  if (type === 'text') return value;
  if (SPELLED_INTEGER.test(value)) return value;
  const [, sign, digits] = INTEGER.exec(value) ?? [];
  if (digits === undefined) return undefined;
  const magnitude = digits.replace(/^0+(?=\d)/, '');
  return sign === '-' && magnitude !== '0' ? `-${magnitude}` : magnitude;
}
