import { compileKeyFilter, describe, type KeyFilter, toList, toTextFilter } from '@keytracker/core';
import { strayIn } from '@keytracker/rules';

/** What Git Bash makes of an argument that starts with a slash. */
const CONVERTED_PATH = /^!?[A-Z]:\/(?:Program Files\/Git|msys64)\//;

/** Patterns as an operator gave them. One with a slip would match nothing, and its invalidation report success. */
export function toKeyFilter(patterns: string | readonly string[]): KeyFilter {
  const filter = compileKeyFilter(patterns);
  for (const pattern of toList(patterns)) {
    // What is escaped is meant, and so is a NUL, which no keyboard or shell can give.
    const cause = slipIn(pattern.replace(/\\./gsu, '_').replaceAll('\0', '_'));
    if (cause !== undefined) throw new TypeError(`The pattern ${describe(pattern)} ${cause}`);
  }
  return filter;
}

/** Patterns for the text of values. Unlike a key, a text may well have commas, spaces and curly quotes. */
export function toTextPatterns(text: string | readonly string[]): KeyFilter {
  const filter = compileKeyFilter(toTextFilter(text));
  const bare = filter.patterns.find((pattern) => !/[*?[{]/.test(pattern));
  if (bare === undefined) return filter;
  throw new TypeError(
    `The text pattern ${describe(bare)} matches only a value that is exactly this. For values that mention it, ` +
      'put * at both ends. For exactly this, put {,} after it',
  );
}

/** A tracker's argument that was given without quotes. */
export function checkBareArgument(tracker: string, argument: string): string {
  const stray = strayIn(argument);
  if (stray === undefined) return argument;
  throw new TypeError(
    `The argument ${describe(argument)} ${stray.cause}. Remove it, or give the whole id with the argument ` +
      `as a JSON string: ${tracker}("…")`,
  );
}

function slipIn(text: string): string | undefined {
  const stray = strayIn(text);
  if (stray !== undefined) return `${stray.cause}. Remove it, or put a backslash before it if the keys have it`;
  if (text === '') return 'is empty. For the empty key, write {,}';
  if (CONVERTED_PATH.test(text)) return 'was turned into a path by the shell. Set MSYS_NO_PATHCONV=1';
  if (/^[^{]*?, ?\//.test(text)) return 'is read as one. Give several apart, or write \\, if the keys have the comma';
  return undefined;
}
