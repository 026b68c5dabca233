import { endOfCodePoint, splitsPair } from './code-points.js';
import { ANY, CLOSE, COMMA, OPEN, STAR, type Choice, type SimpleToken, type Token } from './token.js';

/*
 * The general matcher. It takes the tokens once, left to right, and keeps for each offset of the key whether the
 * tokens so far can end there. Nothing backtracks or expands, so the cost is at most pattern x key.
 *
 * Braces have two readings, and both are followed at once as bits of the same cell. Bit 0 reads the enclosing braces
 * as alternatives. Bit d reads the braces at depth d, and all inside them, as their own text.
 */
const AS_ALTERNATIVES = 1;

/** Braces deeper than a cell has bits match their own text only as part of the braces around them. */
const ownTextBit = (depth: number): number => (depth < 32 ? 1 << depth : 0);

// Matching is synchronous, so all patterns share these rows instead of allocating on each call.
let reached = new Int32Array(0);
let members = new Int32Array(0);
/** A bit for each open brace: the offsets at which its alternatives start, and those at which one has ended. */
let starts = new Int32Array(0);
let ends = new Int32Array(0);

export function matchTokens(tokens: readonly Token[], key: string): boolean {
  const width = key.length + 1;
  if (reached.length < width) {
    reached = new Int32Array(width * 2);
    members = new Int32Array(width * 2);
  }
  reached.fill(0, 0, width);
  reached[0] = AS_ALTERNATIVES;

  let depth = 0;
  for (const token of tokens) {
    if (token === OPEN) openBraces(key, ++depth);
    else if (token === COMMA) endAlternative(key, depth, ',');
    else if (token === CLOSE) endAlternative(key, depth--, '}');
    else if (typeof token === 'object') takeChoice(key, token);
    else takeSimple(key, token);
  }
  return reached[key.length] !== 0;
}

function takeSimple(key: string, token: SimpleToken): void {
  const row = reached;
  if (token === STAR) {
    for (let at = 0, readings = 0; at <= key.length; at++) {
      readings |= row[at]!;
      if (readings !== 0 && !splitsPair(key, at)) row[at] = readings;
    }
    return;
  }
  // Right to left, so that what moves forward lands on cells that are already done.
  row[key.length] = 0;
  for (let at = key.length - 1; at >= 0; at--) {
    const readings = row[at]!;
    if (readings === 0) continue;
    row[at] = 0;
    if (token === ANY) row[endOfCodePoint(key, at)] = readings;
    else if (key.startsWith(token, at) && !splitsPair(key, at + token.length)) row[at + token.length] = readings;
  }
}

function noteMember(start: number, end: number): void {
  members[end]! |= reached[start]!;
}

function takeChoice(key: string, choice: Choice): void {
  members.fill(0, 0, key.length + 1);
  for (let at = 0; at < key.length; at++) if (reached[at] !== 0) choice.findMembers(key, at, noteMember);
  for (const token of choice.ownText) takeSimple(key, token);
  for (let at = 0; at <= key.length; at++) reached[at]! |= members[at]!;
}

/** Where the row that holds this depth's bit begins in `starts` and `ends`. Each row serves 32 depths. */
function rowOf(key: string, depth: number): number {
  return (depth >> 5) * (key.length + 1);
}

function grown(rows: Int32Array, length: number): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(length * 2);
  larger.set(rows);
  return larger;
}

function openBraces(key: string, depth: number): void {
  const row = rowOf(key, depth);
  if (starts.length <= row + key.length) {
    starts = grown(starts, row + key.length + 1);
    ends = grown(ends, row + key.length + 1);
  }
  const bit = 1 << (depth & 31);
  const ownText = ownTextBit(depth);
  for (let at = 0, carried = 0; at <= key.length; at++) {
    const readings = reached[at]!;
    const entering = readings & AS_ALTERNATIVES;
    starts[row + at] = (starts[row + at]! & ~bit) | (entering ? bit : 0);
    ends[row + at]! &= ~bit;
    reached[at] = entering | carried;
    carried = readings !== 0 && key[at] === '{' ? (readings & ~AS_ALTERNATIVES) | (entering ? ownText : 0) : 0;
  }
}

function endAlternative(key: string, depth: number, punctuation: ',' | '}'): void {
  const row = rowOf(key, depth);
  const bit = 1 << (depth & 31);
  const resumeAt = punctuation === ',' ? starts : ends;
  const finished = punctuation === ',' ? 0 : ownTextBit(depth);
  for (let at = 0, carried = 0; at <= key.length; at++) {
    const readings = reached[at]!;
    if (readings & AS_ALTERNATIVES) ends[row + at]! |= bit;
    reached[at] = (carried & ~finished) | (resumeAt[row + at]! & bit || carried & finished ? AS_ALTERNATIVES : 0);
    carried = readings !== 0 && key[at] === punctuation ? readings & ~AS_ALTERNATIVES : 0;
  }
}
