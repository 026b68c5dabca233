import { lineOf, type RuleProblem } from '../errors.js';
import { pastedIn, type Stray, strayIn } from '../stray-characters.js';
import { labelOfPath, type Path } from './field.js';

/** Valid, but almost certainly not what was meant. A check fails on it; rules in use get a warning. */
export interface Slip {
  readonly path: Path;
  readonly cause: string;
  /** The character at fault, which a file may write as an escape to show that it is meant. */
  readonly character?: string;
}

type Finding = Omit<Slip, 'path'>;
type Check = (text: string) => Finding | undefined;
/** Follows a document's shape: `*` is any name, and a list stands for each of its items. */
type Shape = Check | { readonly [name: string]: Shape };

const ROUTE_PARAMETER = /\/(?::([A-Za-z_]\w*)|\$?\{([A-Za-z_]\w*)\}|<(?:\w+:)?([A-Za-z_]\w*)>|\*(?<wild>[A-Za-z]\w*)$)/;

const pasted: Check = (text) => remove(pastedIn(text));
const literal: Check = (text) => remove(strayIn(text));
const app: Check = (text) =>
  literal(text) ??
  sign(text, /[,;]/, 'is one name to earlier releases. For several, write [a, b]') ??
  sign(text, /\S( )\S/, 'is one name. For several, write [a, b]');

const destination: Check = (text) =>
  literal(text) ??
  sign(text, /^[^{]*?(,) ?\/|(,) \//, 'is read as one. For several, write a list') ??
  sign(text, /^\/\S*( )/, 'has a space, which no URL has as it is sent. Remove it, or write %20') ??
  sign(text, /^\/[^?]*?(?<=\/)([:{])[A-Za-z_]/, "has a route's parameter. For a capture, write $1 or ${name}");

const key: Check = (text) =>
  destination(text) ??
  sign(text, /[/:=](\*)$/, 'is an exact key, in which * is text. For a wildcard, write pattern in place of key') ??
  sign(text, /(\\)[?.\d]/, 'is an exact key, in which \\ is text. Remove it, or write a capture as $1');

const pattern: Check = (text) =>
  destination(text.replace(/\\./gsu, '_')) ??
  sign(text, /\/(\.)\*$/, 'is a key pattern, not an expression. Write * in place of .*');

const content: Check = (text) =>
  pasted(text) ??
  (text.includes('*') ? undefined : { cause: 'must cover the whole text. For a part of it, write * at both ends' });

/** In an expression, a line break or a tab between other text may well be meant. */
const expression: Check = (text) => pasted(text.replace(/(?<=.)[\t\r\n](?=[^\r\n])/gs, ' '));

function address(part: 'url' | 'path'): Check {
  return (text) => {
    const found = pasted(text);
    if (found !== undefined) return found;
    const [, bracketed] = /\/\[(?:\.\.\.)?([A-Za-z_]*(?:id|Id|slug|name))\](?:\/|$)/.exec(text) ?? [];
    if (bracketed !== undefined) return { cause: `is an expression, not a route. Write (?<${bracketed}>[^/]+)` };
    if (/(?<!\\)\\\\[dw.?]/.test(text.replace(/\[[^\]]*\]/g, '')))
      return { cause: 'has a doubled \\, which matches a backslash. Write one' };
    // Classes become `_` and escapes `\_`, but a question mark that is text becomes `¿`.
    const bare = text
      .replace(/\\Q.*?(?:\\E|$)|\[(?:\\.|[^\]\\])*\]?|\\./gs, (piece) => (/^(?!\[\^).*\?/s.test(piece) ? '¿' : '_'))
      .replace(/\(\?(?:P?<\w+>|[a-zU-]*:?)/g, '(');
    const parameter = ROUTE_PARAMETER.exec(bare);
    if (parameter !== null) {
      const [name, takes] = [parameter.slice(1).find(Boolean), parameter.groups!['wild'] ? '.+' : '[^/]+'];
      return { cause: `is an expression, not a route. For ${name}, write (?<${name}>${takes})` };
    }
    if (bare.startsWith('/^')) return { cause: 'is the expression itself. Leave out the slashes around it' };
    if (/\/\*(?:\/|$)/.test(bare)) return { cause: 'is an expression, in which /* is only slashes. Write /.* or /?' };
    if (/[A-Za-z]{2}\*$/.test(bare)) return { cause: 'is an expression, in which * repeats one letter. Write .*' };
    if (!bare.includes('|') && /#[^?*#]*$/.test(bare)) return { cause: 'has a #, and no request holds a fragment' };
    const unescaped = /^[^¿]*?(?<![._][*+])\?\(?[\w%-][\w%.-]*=/.test(bare);
    if (part === 'path' && (unescaped || /^[^|]*¿[\w%.(-]+=[^?*¿]*(?:\.\*\)?)?$/.test(bare))) {
      return { cause: 'has a query, and a path ends before the ?. Use url, or query beside path' };
    }
    return unescaped
      ? { cause: 'has a ? that makes what is before it optional. Before a query, write \\?' }
      : undefined;
  };
}

const FIELDS = { '*': expression };
const SOURCE = {
  url: address('url'),
  path: address('path'),
  query: FIELDS,
  headers: FIELDS,
  cookies: FIELDS,
  body: FIELDS,
};
const DOCUMENT: Shape = {
  apps: app,
  rules: {
    when: SOURCE,
    sequence: { steps: SOURCE },
    invalidate: { key, pattern, args: literal, variant: { '*': literal }, text: content, apps: app },
  },
};
const MOST_WARNINGS = 20;

/** For a document that is valid, and so within the limits. */
export function* slipsIn(value: unknown, shape = DOCUMENT, path: Path = []): Generator<Slip> {
  if (Array.isArray(value)) {
    for (const [index, item] of value.entries()) yield* slipsIn(item, shape, [...path, index]);
  } else if (typeof shape === 'function') {
    const finding = typeof value === 'string' ? shape(value) : undefined;
    if (finding !== undefined) yield { ...finding, path };
  } else if (typeof value === 'object' && value !== null) {
    for (const [name, item] of Object.entries(value)) {
      const finding = literal(name);
      const inner = Object.hasOwn(shape, name) ? shape[name] : shape['*'];
      if (finding !== undefined) yield { path: [...path, name], cause: `the name ${finding.cause}` };
      else if (inner !== undefined) yield* slipsIn(item, inner, [...path, name]);
    }
  }
}

export function slipWarnings(document: unknown): string[] {
  const warnings: string[] = [];
  for (const { path, cause } of slipsIn(document)) {
    if (warnings.push(warningOf({ path: labelOfPath(path), cause })) === MOST_WARNINGS) break;
  }
  return warnings;
}

export function warningOf({ path, cause }: RuleProblem): string {
  return lineOf({ path: `${path} may never match`, cause });
}

function remove(stray: Stray | undefined): Finding | undefined {
  return stray && { character: stray.character, cause: `${stray.cause}. Remove or retype it` };
}

/** The character at fault is the group that matched, or else the whole match. */
function sign(text: string, mark: RegExp, cause: string): Finding | undefined {
  const match = mark.exec(text);
  return match === null ? undefined : { cause, character: match.slice(1).find(Boolean) ?? match[0] };
}
