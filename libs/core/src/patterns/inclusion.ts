import { parse } from './parse.js';
import { compilePattern } from './pattern.js';
import { ANY, CLOSE, OPEN } from './token.js';

/** Stands for whatever a wildcard may match. It is a noncharacter, so only a star can match it. */
const ANYTHING = '\uFDD0';

/** Whether `outer` provably matches every key that `inner` does. It errs only towards `false`. */
export function includesFilter(outer: readonly string[], inner: readonly string[]): boolean {
  const [wide, narrow] = [split(outer), split(inner)];
  const changesNothing = (excluded: string): boolean =>
    narrow.excluding.some((pattern) => includes(pattern, excluded)) ||
    narrow.including.every((pattern) => areApart(pattern, excluded));
  return (
    narrow.including.every((pattern) => wide.including.some((other) => includes(other, pattern))) &&
    wide.excluding.every(changesNothing)
  );
}

function split(patterns: readonly string[]): { including: string[]; excluding: string[] } {
  const including = patterns.filter((pattern) => !pattern.startsWith('!'));
  const excluding = patterns.filter((pattern) => pattern.startsWith('!')).map((pattern) => pattern.slice(1));
  return { including: including.length > 0 ? including : ['*'], excluding };
}

function includes(outer: string, inner: string): boolean {
  if (outer === inner) return true;
  if (outer.includes(ANYTHING) || parse(outer).some((token) => token === ANY || typeof token === 'object'))
    return false;
  let depth = 0;
  const outline = parse(inner).map((token) => {
    depth += token === OPEN ? 1 : token === CLOSE ? -1 : 0;
    return depth === 0 && typeof token === 'string' ? token : ANYTHING;
  });
  return compilePattern(outer).matches(outline.join(''));
}

function areApart(first: string, second: string): boolean {
  const [a, b] = [compilePattern(first), compilePattern(second)];
  const startAlike = a.prefix.startsWith(b.prefix) || b.prefix.startsWith(a.prefix);
  return !startAlike || !(a.suffix.endsWith(b.suffix) || b.suffix.endsWith(a.suffix));
}
