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

/** Quoted text, a named class, an escape, a class in brackets, a count, or any other character. */
const TOKEN =
  /\\Q.*?(?:\\E|$)|\\[pPx]\{[^}]*\}|\\[pP]?.|\[\^?\]?(?:\[:\^?\w+:\]|\\.|[^\]\\])*\]|\{(\d+)(?:,(\d*))?\}|./gs;

/** What an expression would cost to compile, to judge by its text. */
export interface Cost {
  /** With every count written out. */
  atoms: number;
  /** In characters. A class is a single instruction, however large. */
  classSize: number;
}

export function costOf(text: string): Cost {
  const { atoms, classSize } = writtenOut(text);
  // RE2 copies classes only for an expression that is anchored.
  const copies = /(?<!\[)\^|\\A/.test(text) ? classSize : 0;
  return { atoms, classSize: copies + namedClassesIn(text) * NAMED_CLASS + folded(text) };
}

/** Adds along a sequence, and multiplies through nesting. */
function writtenOut(text: string): Cost {
  const groups: Cost[][] = [[]];
  for (const [token, least, most] of text.matchAll(TOKEN)) {
    if (token === '(') groups.push([]);
    else if (least !== undefined) {
      const times = Math.max(1, Number(most || least));
      const { atoms, classSize } = groups.at(-1)!.pop() ?? sum([]);
      groups.at(-1)!.push({ atoms: atoms * times, classSize: classSize * times });
    } else {
      const cost = token === ')' && groups.length > 1 ? sum(groups.pop()!) : atom(token);
      groups.at(-1)!.push(cost);
    }
  }
  return sum(groups.flat());
}

function atom(token: string): Cost {
  const listed = token.startsWith('[') ? Math.max(0, token.length - SHORT_CLASS) : 0;
  return { atoms: token.startsWith('\\Q') ? token.length : 1, classSize: listed + namedClassesIn(token) * COPY };
}

function sum(costs: readonly Cost[]): Cost {
  const total = (part: keyof Cost): number => costs.reduce((before, cost) => before + cost[part], 0);
  return { atoms: total('atoms'), classSize: total('classSize') };
}

function namedClassesIn(text: string): number {
  return text.match(/\\p[{CLMNPSZ]/gi)?.length ?? 0;
}

/** Under `(?i)`, RE2 compiles a range one character at a time. */
function folded(text: string): number {
  let width = 0;
  for (const [, startCode, start, endCode, end] of IGNORES_CASE.test(text) ? text.matchAll(WIDE_RANGE) : []) {
    width += Math.max(0, Math.min(LAST_FOLDED, codeOf(endCode, end)) - codeOf(startCode, start));
  }
  return width;
}

function codeOf(hex: string | undefined, character: string | undefined): number {
  return hex === undefined ? (character?.codePointAt(0) ?? 0) : parseInt(hex, 16);
}
