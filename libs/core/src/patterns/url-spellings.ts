import { attempt } from '../support/attempt.js';

/** What a browser escapes in an address, and what `encodeURIComponent` and `URLSearchParams` do in a part of one. */
const FEW = /[^!-~]|["<>^`{}]/gu;
const MANY = /[^\w.~!'()*/%-]/gu;
const MANY_IN_QUERY = /[^\w.~!'()*%&=-]/gu;
const FORM = /[^\w.*%&=-]/gu;
/** A browser also escapes `'` in a query, whatever has written it. */
const FEW_AS_SENT = /[^!-~]|["'<>]/gu;
const MANY_AS_SENT = /[^\w.~!()*%&=-]/gu;
/** All that RFC 3986 reserves, as Python, Go and PHP do. */
const ALL = /[^\w.~/%-]/gu;
const ALL_IN_QUERY = /[^\w.~%&=-]/gu;

/** What each kind of client escapes in a path, and in a query, where a space is `%20` or `+`. */
const PATH_STYLES = [FEW, MANY, ALL];
const QUERY_STYLES = [FEW, FEW_AS_SENT, MANY_IN_QUERY, MANY_AS_SENT, ALL_IN_QUERY];
const QUERY_STYLES_WITH_PLUS = [FEW_AS_SENT, FORM, ALL_IN_QUERY];

/** Characters whose escapes mean something else than they do. */
const SYNTAX_OF_PATH = /[%/?#]/g;
const SYNTAX_OF_QUERY = /[%&=+#]/g;
const ONE_SPELLING = /^[\w./-]*(\?[\w.&=-]*)?$/;

/**
 * The key, and where it is a path the other ways in which clients write it: with or without escapes, those in either
 * case, and with accents composed or apart. A route is cached under the URL as it was requested.
 */
export function urlSpellings(key: string): string[] {
  return !key.startsWith('/') || ONE_SPELLING.test(key) ? [key] : [...new Set([key, ...usualSpellings(key)])];
}

/** Whether every other spelling of this path has it among its `urlSpellings`. */
export function isUsualSpelling(path: string): boolean {
  // A server reads bytes that were not escaped as other characters than the client meant.
  if (/[^!-~]/.test(path)) return false;
  for (const spelling of usualSpellings(path)) if (spelling === path) return true;
  return false;
}

function* usualSpellings(key: string): Generator<string> {
  const queryAt = key.includes('?') ? key.indexOf('?') : key.length;
  const path = decode(key.slice(0, queryAt), SYNTAX_OF_PATH);
  const query = decode(key.slice(queryAt + 1).replaceAll('+', ' '), SYNTAX_OF_QUERY);
  const mark = key.slice(queryAt, queryAt + 1);
  for (const form of ['NFC', 'NFD']) {
    const [plainPath, plainQuery] = [path.normalize(form), query.normalize(form)];
    yield plainPath + mark + plainQuery;
    const queries = new Set([
      ...QUERY_STYLES.map((style) => plainQuery.replace(style, percentEncode)),
      ...QUERY_STYLES_WITH_PLUS.map((style) => plainQuery.replace(style, percentEncode).replaceAll('%20', '+')),
    ]);
    for (const style of PATH_STYLES) {
      const start = plainPath.replace(style, percentEncode) + mark;
      for (const escapedQuery of queries) {
        const escaped = start + escapedQuery;
        yield escaped;
        yield escaped.replace(/%../g, (escape) => escape.toLowerCase());
      }
    }
  }
}

export function percentEncode(text: string): string {
  return Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');
}

/** `undefined` where the escapes are no UTF-8. */
export function percentDecode(escapes: string): string | undefined {
  return attempt(() => decodeURIComponent(escapes));
}

function decode(text: string, syntax: RegExp): string {
  return text.replace(/(?:%[\da-f]{2})+|%/gi, (escapes) =>
    escapes === '%' ? '%25' : (percentDecode(escapes)?.replace(syntax, percentEncode) ?? escapes.toUpperCase()),
  );
}
