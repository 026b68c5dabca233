import { compileKeyFilter, type KeyFilter, requiredTexts } from '@keytracker/core';

/** Longer texts are cut, which only matches more, so that an expression fits into a header. */
const LONGEST_TEXT = 200;
const MOST_TEXTS = 3;

/** A PCRE for one URL. */
export function expressionForKey(key: string): string {
  return `^${literal(key)}${Buffer.byteLength(key) > LONGEST_TEXT ? '' : '$'}`;
}

/**
 * PCREs that together match at least the URLs that the patterns match. Each asks only for texts that such a URL must
 * have, in their order, so that it never backtracks. `undefined` where a pattern is
 * also for keys that are no URLs, from which any response may have been built.
 */
export function expressionsForPatterns(patterns: readonly string[]): string[] | undefined {
  const including = patterns.filter((pattern) => !pattern.startsWith('!'));
  const filters = (including.length > 0 ? including : ['*']).map((pattern) => compileKeyFilter(pattern));
  const isForUrls = (filter: KeyFilter): boolean =>
    filter.prefix === '' ? requiredTexts(filter).length > 0 : filter.prefix.startsWith('/');
  if (!filters.every(isForUrls)) return undefined;
  return filters.map((filter) => {
    const {
      prefix,
      patterns: [pattern],
    } = filter;
    if (!/[*?[{]/.test(pattern!.replace(/\\./gs, ''))) return expressionForKey(prefix);
    const texts = requiredTexts(filter)
      .slice(prefix === '' ? 0 : 1)
      .slice(0, MOST_TEXTS);
    return `^${literal(prefix)}${texts.map((text) => `(?>.*?${literal(text)})`).join('')}`;
  });
}

/** With no space or quote, which would end the argument of a ban. */
function literal(text: string): string {
  const bytes = Buffer.from(text).toString('latin1', 0, LONGEST_TEXT);
  return bytes.replace(/[^\w/=-]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
