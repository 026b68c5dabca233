import type { Tree } from './yaml-tree.js';

const IGNORES_CASE = /\(\?[a-zU]*i/;
/** The end of a range past U+00FF, and its start where that is as plain to read. */
const WIDE_RANGE = /(?:\\x\{([\da-fA-F]{1,8})\}|([^\0-\xff]))?-(?=\\x\{([\da-fA-F]+)\}|([^\0-\xff]))/gu;
/** No later character has another case. */
const LAST_FOLDED = 0x1e943;
/** What a class such as `\pL` costs to compile, and what each copy of it costs that a count makes. */
const NAMED_CLASS = 1_000;
const COPY = 400;
/** The length up to which a class in brackets costs no more than any instruction. */
const SHORT_CLASS = 20;

/**
 * What the file's classes cost to compile, in characters: each is a single instruction, however large. Each distinct
 * text counts once, as it is compiled once.
 */
export function classSize(root: Tree): number {
  const texts = new Set<string>();
  const trees = new Set([root]);
  for (const { value, children } of trees) {
    if (typeof value === 'string') texts.add(value);
    for (const [name, child] of children ?? []) if (name !== 'description') trees.add(child);
  }
  return [...texts].reduce((sum, text) => sum + listed(text) + folded(text), 0);
}

function listed(text: string): number {
  const classes = text.match(/\\p[{CLMNPSZ]/gi)?.length ?? 0;
  // RE2 copies them only for an expression that is anchored.
  if (!/(?<!\[)\^|\\A/.test(text)) return classes * NAMED_CLASS;
  const copies = [...text.matchAll(/(?<=[{,])\d+(?=,?\})/g)].reduce((product, [count]) => product * (+count || 1), 1);
  const longest = (text.match(/\[(?:\\.|[^\]\\])*/gs) ?? []).reduce(
    (most, { length }) => Math.max(most, length),
    SHORT_CLASS,
  );
  return (
    classes * NAMED_CLASS + Math.min(classes * copies, 1_000) * COPY + Math.min(copies, 1_000) * (longest - SHORT_CLASS)
  );
}

/** Under `(?i)`, RE2 compiles a range one character at a time. */
function folded(text: string): number {
  let sum = 0;
  for (const [, startCode, start, endCode, end] of IGNORES_CASE.test(text) ? text.matchAll(WIDE_RANGE) : []) {
    sum += Math.max(0, Math.min(LAST_FOLDED, codeOf(endCode, end)) - codeOf(startCode, start));
  }
  return sum;
}

function codeOf(hex: string | undefined, character: string | undefined): number {
  return hex === undefined ? (character?.codePointAt(0) ?? 0) : parseInt(hex, 16);
}
