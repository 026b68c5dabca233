import { LIMITS } from '../support/limits.js';
import { escapePattern } from './escape-pattern.js';
import { percentDecode, percentEncode } from './url-spellings.js';

const NAMES_URLS = /^\/|^[*{].*?(?:[/%]|[^ -~])/s;
/** A class, a run of percent escapes with the letter that they accent, or one character with its accents, which a backslash may escape. */
const PIECE = /\[[^\]]{0,64}\]+|(?:[a-z](?=%c[cd]))?(?:%[\da-f]{2})+|\\?.\p{M}*/gisu;
const CHARACTER = /.\p{M}*/gsu;
/** Written in one way only, or another character once it is escaped. */
const FIXED = /^[\w./?#-]$/;
/** As in `?filter[tag]=new`. */
const QUERY_BRACKETS = /^\[\w*\]$/;
const SYNTAX = /^(?:\[.*|[*{}\\])$/s;

/**
 * A list that also matches the URLs which `patterns` name in another spelling; `undefined` where there is none.
 * Exclusions stay as they are, since to exclude more would invalidate less.
 */
export function respellPatterns(patterns: readonly string[]): string[] | undefined {
  const respelled = patterns.map((pattern) => (NAMES_URLS.test(pattern) ? respell(pattern) : pattern));
  return respelled.some((pattern, index) => pattern !== patterns[index]) ? respelled : undefined;
}

function respell(pattern: string): string {
  const hasBraces = pattern.includes('{');
  const written = pattern.match(PIECE)!;
  const queryAt = written.findIndex((piece) => piece === '?' || piece === '\\?');
  const pieces = written.map((piece, index) => {
    const inQuery = queryAt !== -1 && index > queryAt;
    if (inQuery && QUERY_BRACKETS.test(piece)) return anyBrackets(piece);
    if (inQuery && (piece === '&' || piece === '=')) return piece;
    if (SYNTAX.test(piece) || (piece === ',' && hasBraces)) return piece;
    const text = /^[a-z]?%[\da-f]/i.test(piece) ? percentDecode(piece) : piece.replace(/^\\/, '');
    if (text === undefined || (FIXED.test(text) && !piece.startsWith('%'))) return piece;
    return text.normalize('NFC').replace(CHARACTER, anySpelling);
  });
  if (Buffer.byteLength(pieces.join('')) <= LIMITS.keyBytes) return pieces.join('');
  // Too long to spell out, so it covers all that begins alike.
  let start = '';
  for (const piece of pieces) {
    if (piece === '{' || start.length + piece.length > LIMITS.keyBytes / 4) break;
    start += piece;
  }
  return `${start}*`;
}

function anyBrackets(piece: string): string {
  const name = piece.slice(1, -1);
  return `{\\[${name}\\],%5[Bb]${name}%5[Dd]}`;
}

function anySpelling(character: string): string {
  const forms = [character, character.normalize('NFD')];
  // A letter stays as it is before its accent.
  const escaped = forms.flatMap((form) => {
    const [, letter, rest] = /^(\w(?=.)|)(.*)$/s.exec(form)!;
    return [letter + percentEncode(rest!), letter + percentEncode(rest!).toLowerCase()];
  });
  // In a query, `+` is a space.
  const others = character === ' ' ? ['+'] : character === '+' ? [' ', '%20'] : [];
  const plain = '/?#'.includes(character) ? [] : forms;
  const spellings = [...new Set([...plain, ...escaped, ...others])].map(escapePattern);
  return spellings.length === 1 ? spellings[0]! : `{${spellings.join(',')}}`;
}
