import { isUtf8 } from 'node:buffer';
import { compileKeyFilter, type KeyFilter } from '../patterns/index.js';
import { attempt } from '../support/attempt.js';
import { bytesOf } from '../values/binary.js';
import { isObject, kindOf } from '../values/kind.js';
import { partsOf } from '../values/parts.js';

/** More than stars takes the general matcher, whose time is pattern x text and whose memory grows with the text. */
const MOST_STEPS = 20_000_000;
const LONGEST_GENERAL_TEXT = 1024 * 1024;
const JSON_ESCAPES = /\\(?:u[\da-fA-F]{4}|["\\/bfnrt])/g;

interface TextFilter {
  readonly filter: KeyFilter;
  /** A longer text counts as matching, unread. */
  readonly longest: number;
}

const compiled = new WeakMap<readonly string[], TextFilter>();

/** Whether the patterns match a text of `value`: itself, its body, or a string or name within it. In doubt they do. */
export function matchesText(value: unknown, patterns: readonly string[]): boolean {
  if (!compiled.has(patterns)) compiled.set(patterns, compile(patterns));
  const { filter, longest } = compiled.get(patterns)!;
  const matches = (text: string): boolean =>
    text.length > longest || filter.matches(text) || (text.includes('\\') && filter.matches(unescaped(text)));
  // A class's toData() may throw.
  return attempt(() => someText(value, matches)) ?? true;
}

function compile(patterns: readonly string[]): TextFilter {
  const general = patterns.filter((pattern) => /[?[{]/.test(pattern.replace(/\\./gs, ''))).join('').length;
  const longest = general === 0 ? Infinity : Math.min(MOST_STEPS / general, LONGEST_GENERAL_TEXT);
  return { filter: compileKeyFilter(patterns), longest };
}

/** Many servers write the JSON for `é` as `\u00e9`, and for `/` as `\/`. */
function unescaped(text: string): string {
  return text.replace(JSON_ESCAPES, (escape) => JSON.parse(`"${escape}"`) as string);
}

function someText(root: unknown, matches: (text: string) => boolean): boolean {
  const pending = new Set([isResponse(root) ? root.body : root]);
  for (const value of pending) {
    if (typeof value === 'string' && matches(value)) return true;
    if (!isObject(value)) continue;
    if (kindOf(value) !== 'binary') {
      for (const child of childrenOf(value)) pending.add(child);
      continue;
    }
    // Other bytes may be compressed text, or text in another encoding.
    const bytes = bytesOf(value as ArrayBuffer);
    if (!isUtf8(bytes) || matches(bytes.toString())) return true;
  }
  return false;
}

/** As `@Cached` has always stored one. Its headers are not its text. */
function isResponse(value: unknown): value is { body?: unknown } {
  return isObject(value) && 'status' in value && 'headers' in value && 'madeFor' in value;
}

function childrenOf(value: object): Iterable<unknown> {
  switch (kindOf(value)) {
    case 'map':
      return [...(value as Map<unknown, unknown>)].flat();
    case 'array':
    case 'set':
      return (value as Set<unknown>).values();
    case 'instance': {
      const { core, properties } = partsOf(value);
      return [core, ...properties.flatMap(([name, item]) => [name, item])];
    }
    default:
      return Object.entries(value).flat();
  }
}
