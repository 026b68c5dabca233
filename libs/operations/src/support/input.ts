import { attempt, describe } from '@keytracker/core';

const DEFAULT_PAGE = 50;
const LARGEST_PAGE = 1000;
const TIME = /^(\d{4}-\d\d-\d\d)[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)$/i;

export function toLimit(limit: number = DEFAULT_PAGE): number {
  if (Number.isInteger(limit) && limit >= 1 && limit <= LARGEST_PAGE) return limit;
  throw new TypeError(`limit must be a whole number from 1 to ${LARGEST_PAGE}; got ${describe(limit)}`);
}

export function toText(value: string, option: string): string {
  if (typeof value === 'string') return value;
  throw new TypeError(`${option} must be text; got ${describe(value)}`);
}

/** Without a zone, the moment would depend on where the tool happens to run. */
export function toDate(text: string, option: string): Date {
  const [, day] = (typeof text === 'string' && TIME.exec(text)) || [];
  const date = new Date(day === undefined ? NaN : text);
  // Date reads 30 February as a day in March.
  if (!Number.isNaN(date.getTime()) && new Date(day!).toISOString().startsWith(day!)) return date;
  throw new TypeError(`${option} must be a time with its zone, such as 2030-01-31T09:00:00Z; got ${describe(text)}`);
}

export function encodeCursor(parts: readonly string[]): string {
  return Buffer.from(JSON.stringify(parts)).toString('base64url');
}

/** Each part must match its shape, since it goes on to the registry. */
export function decodeCursor(cursor: string, shapes: readonly RegExp[]): string[] {
  const parts = attempt(() => JSON.parse(Buffer.from(toText(cursor, 'cursor'), 'base64url').toString()) as string[]);
  if (shapes.every((shape, index) => typeof parts?.[index] === 'string' && shape.test(parts[index]))) return parts!;
  throw new TypeError(`cursor must be the next of an earlier page; got ${describe(cursor)}`);
}
