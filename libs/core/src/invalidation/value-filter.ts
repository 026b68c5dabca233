import type { JsonValue } from '../api/invalidation-options.js';
import { compileKeyFilter } from '../patterns/index.js';
import { describe } from '../support/describe.js';
import { LimitExceededError } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { exceedsBytes } from '../support/text.js';

const DEEPEST = 2000;

const tooLong = (): Error => new LimitExceededError('value is longer than the limit of 8 KiB');
const tooDeep = (): Error => new LimitExceededError('value is nested deeper than the limit of 2,000 levels');

export function toTextFilter(text: string | readonly string[]): readonly string[] {
  const list: unknown = typeof text === 'string' ? [text] : text;
  if (!Array.isArray(list) || list.length === 0 || list.some((pattern) => typeof pattern !== 'string')) {
    throw new TypeError(`text must be a pattern such as '*winter*', or a list of them; got ${describe(text)}`);
  }
  if (exceedsBytes(list.join(''), LIMITS.keyBytes))
    throw new LimitExceededError('text is longer than the limit of 8 KiB');
  return compileKeyFilter(list as string[]).patterns;
}

/** Refuses what `JSON.stringify` would quietly change, since the filter would then match other values than meant. */
export function toValueFilter(value: JsonValue): JsonValue {
  const depths = new Map<unknown, number>();
  let leastBytes = 0;
  function check(this: unknown, name: string, item: unknown): unknown {
    const kind = Object.prototype.toString.call(item).slice(8, -1);
    if (!['Object', 'Array', 'String', 'Boolean', 'Null'].includes(kind) && !Number.isFinite(item)) {
      throw new TypeError(`value must be JSON; ${name === '' ? 'it' : describe(name)} is ${describe(item)}`);
    }
    // Counted on the way, because shared children make the text of a small value endless.
    leastBytes += 1 + (Array.isArray(this) ? 0 : name.length) + (kind === 'String' ? (item as string).length : 0);
    if (leastBytes > LIMITS.keyBytes) throw tooLong();
    if (kind !== 'Object' && kind !== 'Array') return item;
    const depth = (depths.get(this) ?? 0) + 1;
    if (depth > DEEPEST) throw tooDeep();
    depths.set(item, depth);
    return item;
  }
  const text = JSON.stringify(value, check);
  if (exceedsBytes(text, LIMITS.keyBytes)) throw tooLong();
  return JSON.parse(text) as JsonValue;
}
