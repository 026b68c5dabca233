import { ANY, STAR, type SimpleToken } from './token.js';

const PIECE = /\*+|\?|(?:[^*?\\]|\\.?)+/gs;

/** Drops the backslash of each escape. A trailing backslash escapes nothing, so it stays. */
export function unescape(text: string): string {
  return text.includes('\\') ? text.replace(/\\(.)/gs, '$1') : text;
}

/** Reads wildcards and escapes only: brackets and braces are literal here. */
export function simpleTokens(text: string): SimpleToken[] {
  return (text.match(PIECE) ?? []).map((piece) => (piece[0] === '*' ? STAR : piece === '?' ? ANY : unescape(piece)));
}
