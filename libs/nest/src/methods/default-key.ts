import { types } from 'node:util';
import { LIMITS } from '@keytracker/core';

/**
 * `UsersService.find(7,{"full":true})`. Arguments that differ in type or value never share a key; the order of an
 * object's properties counts, since a method may go by it. Throws for anything but plain data.
 */
export function defaultKey(label: string, args: readonly unknown[]): string {
  let key = label;
  // The limit also ends a cycle.
  const write = (text: string): void => {
    key += text;
    if (key.length > LIMITS.keyBytes) throw new RangeError('its arguments are too long for a key, or hold a cycle');
  };
  const writeList = <Item>(
    open: string,
    items: Iterable<Item>,
    writeItem: (item: Item) => void,
    close: string,
  ): void => {
    let separator = '';
    write(open);
    for (const item of items) {
      write(separator);
      writeItem(item);
      separator = ',';
    }
    write(close);
  };
  const writeValue = (value: unknown): void => {
    if (typeof value !== 'object' || value === null) return write(primitiveText(value));
    if (types.isDate(value)) return write(`Date(${value.getTime()})`);
    if (Array.isArray(value) && Reflect.ownKeys(value).length === value.length + 1) {
      return writeList('[', value, writeValue, ']');
    }
    if (!isPlain(value)) throw new TypeError(`an argument holds ${value.constructor?.name}, which is not plain data`);
    const writeMember = ([name, member]: [string, unknown]): void => {
      write(`${JSON.stringify(name)}:`);
      writeValue(member);
    };
    writeList('{', Object.entries(value), writeMember, '}');
  };
  writeList('(', args, writeValue, ')');
  return key;
}

function primitiveText(value: unknown): string {
  if (typeof value === 'function' || typeof value === 'symbol') {
    throw new TypeError(`an argument holds a ${typeof value}, which is not plain data`);
  }
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return `${value}n`;
  return Object.is(value, -0) ? '-0' : String(value);
}

/** An instance may keep its state where no key can show it. The test of the prototype holds across realms. */
function isPlain(value: object): boolean {
  const prototype: object | null = Object.getPrototypeOf(value);
  if (prototype !== null && !Object.hasOwn(prototype, 'isPrototypeOf')) return false;
  return Reflect.ownKeys(value).length === Object.keys(value).length;
}
